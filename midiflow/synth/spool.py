"""Sound that can only be made in order, kept on disk so that any span of it can be read."""

import tempfile
import weakref
from collections.abc import Generator

import numpy as np

from midiflow.errors import MidiflowError
from midiflow.synth.signal import Block, Signal

Stream = Generator[Block, None, None]
_MOST_IN_MEMORY = 4 << 20


class Spool:
    """One temporary file for any number of signals, so that they never run out of files."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile()  # noqa: SIM115
        self._size = 0
        weakref.finalize(self, self._file.close)

    def reserve(self, size: int) -> int:
        """The offset of `size` bytes that nothing else uses."""
        self._size += size
        return self._size - size

    def write(self, offset: int, frames: Block) -> None:
        try:
            if self._size > _MOST_IN_MEMORY:
                self._file.rollover()
            self._file.seek(offset)
            self._file.write(frames.data)
            self._file.flush()
        except OSError as error:
            raise MidiflowError(
                f"cannot keep samples in a temporary file: {error.strerror};"
                " TMPDIR chooses its folder"
            ) from None

    def read(self, offset: int, frames: Block) -> None:
        self._file.seek(offset)
        self._file.readinto(frames.data)


class Spooled(Signal):
    """The blocks of a `stream`, made as far as they are asked for, and cut or padded to length."""

    def __init__(
        self,
        stream: Stream,
        spool: Spool,
        length: int,
        channels: int = 1,
        tail: int = 0,
        dtype: type = np.float64,
    ) -> None:
        super().__init__(length, channels, tail)
        self._stream, self._spool, self.dtype = stream, spool, dtype
        self._frame_size, self._made = channels * np.dtype(dtype).itemsize, 0
        self._offset = spool.reserve(length * self._frame_size)

    def read(self, start: int, stop: int) -> Block:
        while self._made < stop and (block := next(self._stream, None)) is not None:
            first = self._made
            frames: Block = np.ascontiguousarray(block[:, : self.length - first].T, self.dtype)
            if len(frames):
                self._spool.write(self._offset + first * self._frame_size, frames)
            self._made += len(frames)
            if self._made == self.length:
                self._stream.close()  # it may hold a file or a whole SoundFont
            if (first, self._made) == (start, stop):
                return frames.T
        kept: Block = np.zeros((stop - start, self.channels), self.dtype)
        if start < self._made:
            self._spool.read(self._offset + start * self._frame_size, kept[: self._made - start])
        return kept.T
