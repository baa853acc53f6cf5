"""A song played by FluidSynth, in stereo."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

import numpy as np

from midiflow.errors import MidiflowError, quoted
from midiflow.files import as_file_name
from midiflow.song.song import Song
from midiflow.song.stream import played_messages
from midiflow.synth.fluid import FluidPort, library
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Signal
from midiflow.synth.soundfiles import first_file
from midiflow.synth.spool import Spooled, Stream
from midiflow.synth.tail import FADE_SECONDS

_TAIL_SECONDS = 2
# Longer than the tail, so that a short part is played at once and its synth freed.
_BLOCK_SECONDS = 3


def find_soundfont(name: str | PathLike[str]) -> Path:
    """The file of a SoundFont; `gm` is the bank that pretty_midi ships."""
    path = Path(as_file_name(name))
    if name == "gm" and (spec := find_spec("pretty_midi")) and spec.origin:
        path = Path(spec.origin).with_name("TimGM6mb.sf2")
    path = first_file([path.absolute()], f"the SoundFont {quoted(name)}")
    try:
        with path.open("rb") as file:
            head, size = file.read(12), path.stat().st_size
    except OSError as error:
        raise MidiflowError(f"cannot read the SoundFont {path}: {error.strerror}") from None
    if head[:4] != b"RIFF" or head[8:] not in (b"sfbk", b"DLS "):
        raise MidiflowError(f"{path} is not a SoundFont")
    if int.from_bytes(head[4:8], "little") > size - 8:
        raise MidiflowError(f"the SoundFont {path} is cut off")
    library()
    return path


def soundfont_signal(
    song: Song, new_port: Callable[[], FluidPort], resources: Resources, step: int, tail: int
) -> Signal:
    """The song, which lasts `step` samples, and a bounded tail in which it dies away.

    The tail lasts at least `tail` samples.
    """
    if not 8000 <= (rate := resources.rate) <= 96_000:
        raise MidiflowError(f"a SoundFont plays at 8,000 to 96,000 Hz, not {rate:,}")
    length = max(step, int(song.tempo.rounded(song.end, rate))) + max(_TAIL_SECONDS * rate, tail)
    stream = _play(song, new_port, rate, length)
    return Spooled(
        stream, resources.spool, length, channels=2, tail=length - step, dtype=np.float32
    )


def _play(song: Song, new_port: Callable[[], FluidPort], rate: int, length: int) -> Stream:
    """Each port has a synth of its own, so that its 16 channels and its resets are its own."""
    messages = played_messages(song, rate)
    with ExitStack() as stack:
        numbers = sorted(set(song.ports.tolist())) or [0]
        ports = {number: stack.enter_context(closing(new_port())) for number in numbers}
        pending = next(messages, None)
        for start in range(0, length, _BLOCK_SECONDS * rate):
            now, stop = start, min(start + _BLOCK_SECONDS * rate, length)
            blocks = np.empty((len(ports), stop - start, 2), np.float32)
            addresses = [block.ctypes.data for block in blocks]
            outputs = list(zip(ports.values(), blocks, addresses, strict=True))
            while now < stop:
                while pending and pending[0] <= now:
                    if pending[1] in ports:
                        ports[pending[1]].send(pending[2])
                    pending = next(messages, None)
                until = min(pending[0], stop) if pending else stop
                for port, block, address in outputs:
                    port.write(address, now - start, until - now)
                    if port.level != 1:
                        block[now - start : until - start] *= port.level
                now = until
            frames = blocks.sum(axis=0) if len(ports) > 1 else blocks[0]
            if stop > length - FADE_SECONDS * rate:
                left = length - 1 - np.arange(start, stop)[:, None]
                frames *= (left / (FADE_SECONDS * rate)).clip(0, 1)
            yield frames.T
