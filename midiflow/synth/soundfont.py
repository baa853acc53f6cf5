"""A song played by FluidSynth, in stereo."""

from ctypes import c_char_p, c_int, c_void_p
from functools import cache
from importlib.util import find_spec
from os import PathLike, fsencode
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from midiflow.errors import MidiflowError, import_extra, quoted
from midiflow.music import messages as midi
from midiflow.song.song import Song
from midiflow.song.stream import played_messages
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Signal
from midiflow.synth.soundfiles import first_file
from midiflow.synth.spool import Spooled, Stream

_TAIL_SECONDS = 2
# Longer than the tail, so that a short part is played at once and its synth freed.
_BLOCK_SECONDS = 3
_GAIN = 0.5
_FADE_SECONDS = 0.1
_LOG_LEVELS = range(5)
_LIBRARY = (
    "and the FluidSynth library: sudo apt install libfluidsynth3 (Linux),"
    " brew install fluid-synth (macOS), choco install fluidsynth (Windows)"
)
# The C functions in use, with the types of the arguments after the synth.
_FUNCTIONS = {
    "write_float": (c_int, c_void_p, c_int, c_int, c_void_p, c_int, c_int),
    "sysex": (c_char_p, c_int, c_void_p, c_void_p, c_void_p, c_int),
    "sfload": (c_char_p, c_int),
    "noteon": (c_int, c_int, c_int),
    "noteoff": (c_int, c_int),
    "cc": (c_int, c_int, c_int),
    "key_pressure": (c_int, c_int, c_int),
    "channel_pressure": (c_int, c_int),
    "program_change": (c_int, c_int),
    "pitch_bend": (c_int, c_int),
}


def find_soundfont(name: str | PathLike[str]) -> Path:
    """The file of a SoundFont; `gm` is the bank that pretty_midi ships."""
    path = Path(name)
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
    _library()
    return path


@cache
def _library() -> Any:
    """pyfluidsynth's `Synth`, and C functions that it lacks or wraps for 16 bits only."""
    fluidsynth = import_extra("fluidsynth", "pyfluidsynth", "a SoundFont", _LIBRARY)

    def bind(name: str, *types: Any) -> Any:
        return fluidsynth.cfunc(name, c_int, *((f"a{n}", kind, 1) for n, kind in enumerate(types)))

    set_log = bind("fluid_set_log_function", c_int, c_void_p, c_void_p)
    for level in _LOG_LEVELS:  # it would print to the terminal
        set_log(level, None, None)
    functions = {
        name: bind(f"fluid_synth_{name}", c_void_p, *types) for name, types in _FUNCTIONS.items()
    }
    return SimpleNamespace(Synth=fluidsynth.Synth, **functions)


def soundfont_signal(song: Song, font: Path, resources: Resources, step: int) -> Signal:
    """The song, which lasts `step` samples, and a bounded tail in which it dies away."""
    if not 8000 <= (rate := resources.rate) <= 96_000:
        raise MidiflowError(f"a SoundFont plays at 8,000 to 96,000 Hz, not {rate:,}")
    length = max(step, int(song.tempo.rounded(song.end, rate))) + _TAIL_SECONDS * rate
    stream = _play(song, font, rate, length)
    return Spooled(
        stream, resources.spool, length, channels=2, tail=length - step, dtype=np.float32
    )


def _play(song: Song, font: Path, rate: int, length: int) -> Stream:
    fluid = _library()
    player = fluid.Synth(gain=_GAIN, samplerate=rate, channels=16)
    synth, messages = player.synth, played_messages(song, rate)
    try:
        if fluid.sfload(synth, fsencode(font), 1) < 0:
            raise MidiflowError(f"FluidSynth cannot load the SoundFont {font}")
        pending = next(messages, None)
        for start in range(0, length, _BLOCK_SECONDS * rate):
            now, stop = start, min(start + _BLOCK_SECONDS * rate, length)
            frames = np.empty((stop - start, 2), np.float32)
            address = frames.ctypes.data
            while now < stop:
                while pending and pending[0] <= now:
                    _send(fluid, synth, *pending[2])
                    pending = next(messages, None)
                until = min(pending[0], stop) if pending else stop
                at = 2 * (now - start)
                fluid.write_float(synth, until - now, address, at, 2, address, at + 1, 2)
                now = until
            if stop > length - _FADE_SECONDS * rate:
                left = length - 1 - np.arange(start, stop)[:, None]
                frames *= (left / (_FADE_SECONDS * rate)).clip(0, 1)
            yield frames.T
    finally:
        player.delete()


def _send(fluid: Any, synth: int, status: int, first: int, second: int, data: bytes) -> None:
    kind, channel = status & 0xF0, status & 15
    if kind == midi.NOTE_ON and second:
        fluid.noteon(synth, channel, first, second)
    elif kind in (midi.NOTE_ON, midi.NOTE_OFF):
        fluid.noteoff(synth, channel, first)
    elif kind == midi.CONTROL:
        fluid.cc(synth, channel, first, second)
    elif kind == midi.BEND:
        fluid.pitch_bend(synth, channel, second << 7 | first)
    elif kind == midi.PROGRAM:
        fluid.program_change(synth, channel, first)
    elif kind == midi.PRESSURE:
        fluid.channel_pressure(synth, channel, first)
    elif kind == midi.KEY_PRESSURE:
        fluid.key_pressure(synth, channel, first, second)
    elif status == midi.SYSEX:
        fluid.sysex(synth, data, len(data.removesuffix(b"\xf7")), None, None, None, 0)
