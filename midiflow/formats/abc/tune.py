"""A tune while it is read: what its fields and directives say, and the tokens of its music."""

import re
from fractions import Fraction
from functools import lru_cache

from attrs import evolve

from midiflow.errors import MidiflowError, located, quoted
from midiflow.formats.abc import fields
from midiflow.formats.abc.fields import SYMBOLS, AbcLine, unescaped
from midiflow.formats.abc.voice import (
    LyricsReader,
    PendingDirection,
    Problems,
    VoiceSettings,
    VoiceState,
    whole_number,
)
from midiflow.music.gm import DRUM_CHANNEL, MELODIC_CHANNELS
from midiflow.music.pitch import Pitch, pitch_near, spelled

AbcToken = re.Match[str]
_COUNT = "[0-9]{1,18}"
_LENGTH = "[0-9/]*"
TOKEN = re.compile(
    rf"""(?P<note>(?:(?P<accidental>\^\^|__|[\^_=])(?P<microtone>[0-9/]{{0,12}}))?
        (?P<letter>[A-Ga-g])(?P<octave>[,'’]*)(?P<length>{_LENGTH})(?P<late_octave>[,']*))
    | (?P<space>[\s`$\\*]+|y{_LENGTH}|\.(?=[-(|])(?!\([0-9]))
    | (?P<field>\[(?P<name>[A-Za-z]):(?![|:])(?P<value>[^\]]*)\]?)
    | (?P<ending>(?:\[|(?<=[|:])[ ]?)(?P<numbers>{_COUNT}(?:[-,]{_COUNT})*)\.?)
    | (?P<bar>\[\|\]|(?:\[\||:[ ](?=\|)|[|:])(?:\[\||[|:\]])*)
    | (?P<quote>"(?P<words>(?:[^"\\]|\\"(?=[AEIOUYaeiouy][^"]*")|\\)*)(?P<unquote>"?))
    | (?P<tuplet>\((?P<p>[0-9]{{1,4}})(?::(?P<q>[0-9]{{0,4}}))?(?::(?P<r>[0-9]{{0,4}}))?)
    | (?P<slur>\([,']?) | (?P<slur_end>\)) | (?P<tie>-[,']?) | (?P<broken>>{{1,3}}|<{{1,3}})
    | (?P<rest>[zx](?P<rest_length>{_LENGTH})) | (?P<bars>[ZX](?P<count>{_COUNT})?)
    | (?P<chord>\[) | (?P<chord_end>\](?P<chord_length>{_LENGTH}))
    | (?P<graces>\{{/?) | (?P<graces_end>\}}) | (?P<overlay>&)
    | (?P<decoration>![^!\s|:\[\]]{{1,40}}!|\+[^+|:]{{1,40}}\+) | (?P<line_break>!)
    | (?P<symbol>.)""",  # noqa: RUF001 (a phone's apostrophe)
    re.VERBOSE,
)
_LENGTH_PARTS = re.compile(rf"({_COUNT})?(?:(/{{1,9}})(?:([0-9]{{1,4}})(/[0-9/]*)?)?)?")


@lru_cache(maxsize=256)
def parse_length(text: str, top: int = 1, bottom: int = 1) -> tuple[Fraction, str]:
    """A length such as `3`, `/` or `3/2`, in units of `top` / `bottom`, and what follows it.

    >>> parse_length("3//", 1, 2)
    (Fraction(3, 8), '')
    """
    found = _LENGTH_PARTS.fullmatch(text)
    if not found or not int(found[1] or 1) or not int(found[3] or 1):
        raise MidiflowError(f"impossible length {quoted(text)} (such as 2, /2 or 3/2)")
    slashes = len(found[2] or "")
    divisor = int(found[3]) * 2 ** (slashes - 1) if found[3] else 2**slashes
    return Fraction(top * int(found[1] or 1), bottom * divisor), found[4] or ""


def octave_of(letter: str, shifts: str) -> int:
    """The octave of a letter with its commas and apostrophes.

    >>> octave_of("C", ""), octave_of("c", "'"), octave_of("C", ",,")
    (4, 6, 2)
    """
    return (5 if letter.islower() else 4) + len(shifts) - 2 * shifts.count(",")


_DRUM_NOTE = re.compile(r"(\^\^|__|[\^_=])?([A-Ga-g])([,']{0,9})")
# These change only how abc2midi plays what we play as it is written.
_AS_WRITTEN = {
    "gchordoff", "chordattack", "gracedivider", "grace", "drumoff", "droneoff", "deltaloudness",
}  # fmt: skip
_UNKEPT_FIELDS = {"m": "macros", "s": "symbol lines"}


class TuneState:
    def __init__(self, problems: Problems) -> None:
        self.problems = problems
        self.title = self.composer = self.part = self.score = ""
        self.remarks: list[str] = []
        self.order: AbcLine | None = None
        self.voices: dict[str, VoiceState] = {}
        self.symbols = dict(SYMBOLS)
        self.drum_map: dict[int, Pitch] = {}
        self.is_in_header = True
        self._defaults = VoiceSettings()
        self._current: VoiceState | None = None
        self._tempo: AbcLine | None = None
        self._channel_programs: dict[int, int] = {}
        self._underlay = LyricsReader(problems)

    @property
    def voice(self) -> VoiceState:
        """The voice that takes the next note."""
        if self._current is None:
            self._current = self._voice_named(next(iter(self.voices), "1"))
        return self._current

    @property
    def unit(self) -> Fraction:
        settings = self.voice.settings
        return settings.unit or fields.default_unit(settings.meter)

    def _voice_named(self, name: str) -> VoiceState:
        if name not in self.voices:
            self.voices[name] = VoiceState(evolve(self._defaults))
        return self.voices[name]

    def _all_settings(self) -> list[VoiceSettings]:
        return [self._defaults, *(voice.settings for voice in self.voices.values())]

    def _reached(self, is_shared_in_header: bool = True) -> list[VoiceSettings]:
        """What a field changes: the current voice or, before there is one, all of them."""
        if self._current is None or (self.is_in_header and is_shared_in_header):
            return self._all_settings()
        return [self._current.settings]

    def follow(self, line: AbcLine) -> None:
        with located(self.problems.place(line.start, len(line.text))):
            if method := _FIELDS.get(line.field):
                method(self, line)
            elif line.field in _UNKEPT_FIELDS:
                self.problems.leave_out(_UNKEPT_FIELDS[line.field])
            elif text := unescaped(line.text):
                self._keep(line.field, text)

    def _keep(self, field: str, text: str) -> None:
        if field == "T" and not self.title:
            self.title = text
        elif field == "C" and not self.composer:
            self.composer = text
        elif field == "W":
            self.remarks.append(text)
        elif field == "T" and not self.is_in_header:
            self.voice.signs.append(("words", text))
        elif field in fields.REMARKS:
            self.remarks.append(f"{fields.REMARKS[field]}: {text}")

    def end_header(self) -> None:
        self.is_in_header, self._current = False, None
        for settings in self._all_settings():
            settings.unit = settings.unit or fields.default_unit(settings.meter)
        if mode := self._defaults.signature.mode:
            self.remarks.append(f"{fields.MODE_LABEL}: {mode}")

    def opening_signs(self) -> list[PendingDirection]:
        """The header's tempo."""
        unit = self._defaults.unit or self.unit
        return _tempo_signs(self._tempo.text, unit) if self._tempo else []

    def program_of(self, voice: VoiceState) -> int | None:
        """Voices without a channel of their own take one in turn."""
        if voice.settings.program is not None or not self._channel_programs:
            return voice.settings.program
        turn = list(self.voices.values()).index(voice) % len(MELODIC_CHANNELS)
        usual = DRUM_CHANNEL if voice.is_drums else MELODIC_CHANNELS[turn]
        return self._channel_programs.get(voice.settings.channel or usual + 1)

    def _key(self, line: AbcLine) -> None:
        for settings in self._reached():
            settings.signature, properties, rest = fields.parse_key(line.text, settings.signature)
            settings.follow(properties)
        if rest:
            self.problems.mistake(f"skipped {quoted(rest)} in this key", line.start, "key")
        if self.is_in_header:
            self.end_header()
        elif self._current:
            self._current.forget_accidentals()

    def _meter(self, line: AbcLine) -> None:
        try:
            meter = fields.parse_meter(line.text)
        except MidiflowError as error:
            meter = None
            self.problems.mistake(f"{error.message}: taken as none", line.start, "meter")
        for settings in self._reached():
            settings.meter = meter

    def _unit(self, line: AbcLine) -> None:
        for settings in self._reached():
            settings.unit = fields.parse_unit(line.text)

    def _tempo_field(self, line: AbcLine) -> None:
        if self._current is None or self.is_in_header:
            self._tempo = line
        else:
            self._current.signs += _tempo_signs(line.text, self.unit)

    def _part(self, line: AbcLine) -> None:
        if self.is_in_header:
            self.order = line if line.text else None
        else:
            self.part = unescaped(line.text)

    def _voice(self, line: AbcLine) -> None:
        name, rest = [*line.text.split(maxsplit=1), "", ""][:2]
        voice = self._current = self._voice_named(name or "1")
        properties, _ = fields.parse_properties(rest)
        voice.settings.follow(properties)
        voice.name = properties.get("name", properties.get("nm", voice.name)).replace("\\n", " ")

    def _lyrics(self, line: AbcLine) -> None:
        self._underlay.add(self.voice, line)

    def _symbol(self, line: AbcLine) -> None:
        symbol, _, name = line.text.partition("=")
        self.symbols[symbol.strip()] = name.strip().strip("!+")

    def _directive(self, line: AbcLine) -> None:
        name, *words = line.text.replace("MIDI=", "MIDI ", 1).split() or [""]
        if name in ("score", "staves"):
            self.score = self.score or " ".join(words)
        elif name == "propagate-accidentals" and words[:1] in (["not"], ["octave"], ["pitch"]):
            for settings in self._all_settings():
                settings.propagation = words[0]
        elif name in ("transpose", "abc-include"):
            self.problems.leave_out(f"%%{name}")
        elif name == "MIDI" and words:
            try:
                self._midi(words[0], [word for word in words[1:] if word != "="] or [""])
            except MidiflowError as error:
                self.problems.mistake(f"skipped: {error.message}", line.start, "MIDI")

    def _midi(self, command: str, words: list[str]) -> None:
        if command == "program":
            self._program(words)
        elif command == "channel":
            voice = self._current or self._voice_named(next(iter(self.voices), "1"))
            voice.settings.channel = whole_number(words[0], "a channel", 1, 16)
        elif command in ("transpose", "rtranspose"):
            semitones = whole_number(words[0], command, -127, 127)
            for settings in self._reached(is_shared_in_header=False):
                base = settings.midi_transpose if command == "rtranspose" else 0
                settings.midi_transpose = base + semitones
        elif command == "voice" and (found := re.search(r"instrument=(\S*)", " ".join(words))):
            voice = self.voice if "=" in words[0] else self._voice_named(words[0])
            voice.settings.program = whole_number(found[1], "an instrument", 1, 128) - 1
        elif command == "drummap" and (note := _DRUM_NOTE.fullmatch(words[0])):
            octave = octave_of(note[2], note[3])
            key = spelled(note[2].lower(), fields.ALTERATIONS[note[1] or "="], octave).key
            self.drum_map[key] = pitch_near(whole_number(words[-1], "a drum", 0, 127))
        elif command in ("nobarlines", "barlines"):
            for settings in self._all_settings():
                settings.propagation = "not" if command == "nobarlines" else "pitch"
        elif command not in _AS_WRITTEN:
            self.problems.leave_out("%%MIDI accompaniment and expression")

    def _program(self, words: list[str]) -> None:
        has_channel = len(words) > 1 and words[1].isdigit()
        program = whole_number(words[has_channel], "a program", 0, 127)
        if self._current and self._current.measures:
            self._current.signs.append(("instrument", program))
        elif has_channel:
            self._channel_programs[whole_number(words[0], "a channel", 1, 16)] = program
        else:
            for settings in self._reached(is_shared_in_header=False):
                settings.program = program


def _tempo_signs(text: str, unit: Fraction) -> list[PendingDirection]:
    tempo, words = fields.parse_tempo(text, unit)
    signs: list[PendingDirection] = [("words", words), ("tempo", tempo or 0)]
    return [sign for sign in signs if sign[1]]


_FIELDS = {
    "K": TuneState._key, "M": TuneState._meter, "L": TuneState._unit, "Q": TuneState._tempo_field,
    "P": TuneState._part, "V": TuneState._voice, "w": TuneState._lyrics, "U": TuneState._symbol,
    "I": TuneState._directive,
}  # fmt: skip
