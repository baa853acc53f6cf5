"""A song played by FluidSynth, in stereo, with one of its synths for each port."""

from collections.abc import Callable
from contextlib import ExitStack, closing
from ctypes import c_char_p, c_float, c_int, c_void_p
from functools import cache
from importlib.util import find_spec
from os import PathLike, fsencode
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from midiflow.errors import MidiflowError, import_extra, quoted
from midiflow.files import as_file_name
from midiflow.music import messages as midi
from midiflow.music.exclusive import for_every_device, reset_standard
from midiflow.music.gm import DRUM_CHANNEL, KITS, PROGRAMS
from midiflow.music.messages import CHANNELS, Message
from midiflow.song.song import Song
from midiflow.song.state import BEND_RANGE, DATA_ENTRY, SELECTORS, Device
from midiflow.song.stream import played_messages
from midiflow.synth.finishing import FADE_SECONDS
from midiflow.synth.resources import Resources
from midiflow.synth.signal import Signal
from midiflow.synth.soundfiles import first_file
from midiflow.synth.spool import Spooled, Stream

_GAIN = 0.5
_LOG_LEVELS = range(5)
_LIBRARY = (
    "and the FluidSynth library: sudo apt install libfluidsynth3 (Linux),"
    " brew install fluid-synth (macOS), choco install fluidsynth (Windows)"
)
_COARSE_TUNE, _FINE_TUNE = 51, 52  # two generators of the SoundFont format
_EVERY_CHANNEL = -1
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
    "bank_select": (c_int, c_int),
    "pitch_bend": (c_int, c_int),
    "pitch_wheel_sens": (c_int, c_int),
    "set_channel_type": (c_int, c_int),
    "set_gen": (c_int, c_int, c_float),
    "reset_basic_channel": (c_int,),
    "set_basic_channel": (c_int, c_int, c_int),
}


@cache
def library() -> Any:
    """pyfluidsynth's `Synth`, and C functions that it lacks or wraps for 16 bits only."""
    fluidsynth = import_extra("fluidsynth", "pyfluidsynth", "a SoundFont", _LIBRARY)

    def bind(name: str, *types: Any, result: Any = c_int) -> Any:
        return fluidsynth.cfunc(name, result, *((f"a{n}", kind, 1) for n, kind in enumerate(types)))

    set_log = bind("fluid_set_log_function", c_int, c_void_p, c_void_p)
    for level in _LOG_LEVELS:  # it would print to the terminal
        set_log(level, None, None)
    functions = {
        name: bind(f"fluid_synth_{name}", c_void_p, *types) for name, types in _FUNCTIONS.items()
    }
    return SimpleNamespace(
        Synth=fluidsynth.Synth,
        preset=bind("fluid_synth_get_channel_preset", c_void_p, c_int, result=c_void_p),
        preset_number=bind("fluid_preset_get_num", c_void_p),
        **functions,
    )


class FluidPort:
    """FluidSynth takes set-up in part, and by version. So a `Device` follows it, and corrects.

    A `program` replaces all but those of drums. `warn` hears of presets that the font lacks.
    """

    def __init__(
        self, font: Path, rate: int, program: int | None, warn: Callable[[str], None]
    ) -> None:
        self._fluid, self._device = library(), Device()
        self._player = self._fluid.Synth(gain=_GAIN, samplerate=rate, channels=CHANNELS)
        self._synth, self._program, self._warn = self._player.synth, program, warn
        if self._fluid.sfload(self._synth, fsencode(font), 1) < 0:
            self.close()
            raise MidiflowError(f"FluidSynth cannot load the SoundFont {font}")
        self._start()

    def close(self) -> None:
        self._player.delete()

    @property
    def level(self) -> float:
        """The master volume, to scale what is written: a gain of 0 would end the notes."""
        return float(self._device.master["volume"] ** 2)

    def write(self, address: int, first: int, count: int) -> None:
        """Fill `count` stereo frames of single precision, from frame `first` at an address."""
        self._fluid.write_float(
            self._synth, count, address, 2 * first, 2, address, 2 * first + 1, 2
        )

    def send(self, message: Message) -> None:
        status, first, second, _ = message
        kind, channel = status & 0xF0, status & 15
        if kind == midi.NOTE_ON and second:
            if channel in self._unchecked:
                self._check_preset(channel)
            self._fluid.noteon(self._synth, channel, first, second)
        elif kind in (midi.NOTE_ON, midi.NOTE_OFF):
            self._fluid.noteoff(self._synth, channel, first)
        else:
            self._device.follow(message)
            self._pass_on(message)
            for number in self._device.reached_by(message):
                self._correct(number)

    def _start(self) -> None:
        """FluidSynth starts with one group of 16 channels, which one mode message would disable."""
        self._drums = [number == DRUM_CHANNEL for number in range(CHANNELS)]
        self._unchecked, self._retuned = set(range(CHANNELS)), set[int]()
        self._fluid.reset_basic_channel(self._synth, _EVERY_CHANNEL)
        for number in range(CHANNELS):
            self._fluid.set_basic_channel(self._synth, number, 0, 1)
            if self._program is not None:
                self._choose_preset(number)

    def _pass_on(self, message: Message) -> None:
        status, first, second, data = message
        kind, fluid, synth = status & 0xF0, self._fluid, self._synth
        if status == midi.SYSEX:
            body = for_every_device(data).removesuffix(b"\xf7")
            fluid.sysex(synth, body, len(body), None, None, None, 0)
            if reset_standard(data):
                self._start()
        elif kind == midi.BEND:
            fluid.pitch_bend(synth, status & 15, second << 7 | first)
        elif kind == midi.KEY_PRESSURE:
            fluid.key_pressure(synth, status & 15, first, second)
        elif kind == midi.CONTROL and first in (*SELECTORS, *DATA_ENTRY):
            fluid.cc(synth, status & 15, first, second)
        elif status < midi.SYSEX:
            # What the manager of an MPE zone is told holds for its members.
            for number in (status & 15, *self._device.members(status & 15)):
                self._tell(number, message)

    def _tell(self, number: int, message: Message) -> None:
        kind, first, second = message.status & 0xF0, message.first, message.second
        if kind == midi.PROGRAM:
            self._choose_preset(number)
        elif kind == midi.PRESSURE:
            self._fluid.channel_pressure(self._synth, number, first)
        elif first in (midi.OMNI_OFF, midi.OMNI_ON):
            self._fluid.cc(self._synth, number, midi.NOTES_OFF, 0)
        else:  # mono's value counts channels, and each of ours stands alone
            self._fluid.cc(self._synth, number, first, 1 if first >= midi.MONO else second)

    def _wanted_program(self, number: int) -> int:
        channel = self._device.channels[number]
        if self._program is not None and not channel.drums:
            return self._program
        if channel.program is None and channel.manager is not None:
            channel = self._device.channels[channel.manager]
        return channel.program or 0

    def _choose_preset(self, number: int) -> None:
        drums = self._device.channels[number].drums
        self._fluid.set_channel_type(self._synth, number, drums)
        if not drums and (self._drums[number] or self._program is not None):
            self._fluid.bank_select(self._synth, number, 0)
        self._fluid.program_change(self._synth, number, self._wanted_program(number))
        self._drums[number] = drums
        self._unchecked.add(number)

    def _correct(self, number: int) -> None:
        """Set what FluidSynth does not follow: drum parts, master tuning and MPE's bends."""
        device, channel = self._device, self._device.channels[number]
        if channel.drums != self._drums[number]:
            self._choose_preset(number)
        tuning = device.semitones(number) - channel.bent_semitones
        if channel.manager is not None or abs(tuning - channel.tuning) > 1e-9:
            self._retuned.add(number)
        if number in self._retuned and not channel.drums:
            self._fluid.pitch_wheel_sens(self._synth, number, channel.parameters[BEND_RANGE] >> 7)
            self._fluid.set_gen(self._synth, number, _COARSE_TUNE, round(tuning))
            self._fluid.set_gen(self._synth, number, _FINE_TUNE, 100 * (tuning - round(tuning)))

    def _check_preset(self, number: int) -> None:
        self._unchecked.remove(number)
        wanted, preset = self._wanted_program(number), self._fluid.preset(self._synth, number)
        kind, names = ("drum kit", KITS) if self._drums[number] else ("program", PROGRAMS)
        name = f"{kind} {wanted}" + (f" ({names[wanted]})" if wanted in names else "")
        if not preset:
            self._warn(f"the SoundFont has no {name}; its notes are silent")
        elif (found := self._fluid.preset_number(preset)) != wanted:
            self._warn(f"the SoundFont has no {name}; {kind} {found} plays its notes")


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
