"""Signals, to sound files."""

import struct
from collections.abc import Iterator
from itertools import takewhile
from typing import IO, Any

import numpy as np

from midiflow.errors import MidiflowError, warn
from midiflow.synth.finishing import Progress, finished_blocks
from midiflow.synth.signal import Block, Signal
from midiflow.synth.sound import Sound

_LARGEST_WAV = (1 << 32) - 44
_MP3_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)


def write_audio(
    signal: Signal, file: IO[bytes], form: str, sound: Sound, progress: Progress = lambda _: None
) -> None:
    """Write a signal, block by block, to a file that can seek."""
    _check_format(form, signal, sound)
    blocks = finished_blocks(signal, sound, progress)
    size = signal.length * signal.channels * sound.bits // 8
    if form == "wav" and size < _LARGEST_WAV:
        _write_wav(blocks, file, size, signal.channels, sound)
    else:
        container = "RF64" if form == "wav" else form.upper()
        _write_encoded(blocks, file, container, signal.channels, sound)


def _check_format(form: str, signal: Signal, sound: Sound) -> None:
    rate = sound.rate
    if form == "flac" and sound.bits == 32:
        raise MidiflowError("FLAC holds 8, 16 or 24 bits, not 32")
    if form == "flac" and rate > 65_535 and rate % 10:
        raise MidiflowError(f"above 65535, FLAC has only rates that end in 0, not {rate}")
    if form == "mp3" and rate not in _MP3_RATES:
        raise MidiflowError(f"MP3 has the rates {', '.join(map(str, _MP3_RATES))}, not {rate}")
    if form == "ogg" and not 8000 <= rate <= 192_000:
        raise MidiflowError(f"Ogg has rates from 8000 to 192000, not {rate}")
    if form != "wav" and not signal.length:
        raise MidiflowError("the music is empty, and only a WAV file can be")
    if form in ("ogg", "mp3") and sound.bits != Sound().bits:
        warn(f"`bits=` has no effect on {form}, which has no bit depth")


def _write_wav(
    blocks: Iterator[Block], file: IO[bytes], size: int, channels: int, sound: Sound
) -> None:
    """The plain 44-byte header at every depth, without the cost of importing libsndfile."""
    frame = channels * sound.bits // 8
    layout = struct.pack("<HHIIHH", 1, channels, sound.rate, sound.rate * frame, frame, sound.bits)
    file.write(struct.pack("<4sI8sI", b"RIFF", 36 + size + size % 2, b"WAVEfmt ", len(layout)))
    file.write(layout + struct.pack("<4sI", b"data", size))
    for block in blocks:
        file.write(_pcm(block, sound.bits).data)
    file.write(bytes(size % 2))


def _integers(block: Block, bits: int) -> Block:
    """round(x * 32767), or the like for other depths, as frames."""
    scaled = np.multiply(block.T, 2 ** (bits - 1) - 1, dtype=np.float64 if bits > 16 else None)
    return np.asarray(np.rint(scaled, out=scaled).astype("<i2" if bits == 16 else "<i4", order="C"))


def _pcm(block: Block, bits: int) -> Block:
    integers = _integers(block, bits)
    if bits == 8:
        return (integers + 128).astype(np.uint8)
    return integers.view(np.uint8).reshape(-1, 4)[:, :3].copy() if bits == 24 else integers


def _left_aligned(block: Block, bits: int) -> Block:
    """Integers as libsndfile takes them: at the top of 32 bits."""
    return _integers(block, bits).astype(np.int32) << 32 - bits


class _Guarded:
    """A file for libsndfile's callbacks, in which an exception would be printed and lost."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self.error: Exception | None = None

    def _call(self, name: str, *arguments: Any) -> Any:
        try:
            return getattr(self._file, name)(*arguments)
        except Exception as error:
            self.error = self.error or error
            return 0

    def write(self, data: bytes) -> int:
        self._call("write", data)
        return len(data)

    def seek(self, offset: int, whence: int = 0) -> Any:
        return self._call("seek", offset, whence)

    def tell(self) -> Any:
        return self._call("tell")


def _write_encoded(
    blocks: Iterator[Block], file: IO[bytes], form: str, channels: int, sound: Sound
) -> None:
    from concurrent.futures import ThreadPoolExecutor

    import soundfile

    is_lossless = form in ("FLAC", "RF64")
    depth = f"PCM_{sound.bits}" if sound.bits > 8 else "PCM_S8" if form == "FLAC" else "PCM_U8"
    guarded = _Guarded(file)
    subtype = depth if is_lossless else None
    try:
        # In the main thread, Ctrl-C would strike inside a callback, and be lost there too.
        with ThreadPoolExecutor(1) as thread:
            encoder = thread.submit(
                soundfile.SoundFile, guarded, "w", sound.rate, channels, subtype, format=form
            ).result()
            try:
                for block in takewhile(lambda _: not guarded.error, blocks):
                    frames = _left_aligned(block, sound.bits) if is_lossless else block.T
                    thread.submit(encoder.write, frames).result()
            finally:
                thread.submit(encoder.close).result()
    except soundfile.LibsndfileError as error:
        raise guarded.error or MidiflowError(f"cannot write {form}: {error.error_string}") from None
    if guarded.error:
        raise guarded.error
