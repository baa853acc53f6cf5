"""One part's elements in their order, with the place in the bar of each note and direction.

Words such as 'cresc.' and 'rit.' are played where a mark says what they lead to.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from xml.etree.ElementTree import Element

from midiflow.formats.musicxml import elements
from midiflow.formats.musicxml.document import (
    ElementError,
    Steps,
    find_number,
    number_in,
    whole_in,
    words,
)
from midiflow.formats.musicxml.elements import (
    STAVES,
    Losses,
    PartSounds,
    SlurReader,
    XmlMeasure,
    XmlNote,
    midi_number,
    symbol_of,
)
from midiflow.formats.musicxml.markup import NOTE_TYPES
from midiflow.music.numbers import ONE
from midiflow.music.pitch import pitch_near
from midiflow.music.signs import (
    AT_BAR_START,
    DIRECTIONS,
    DYNAMICS,
    JUMPS,
    KINDS,
    DirectionKind,
    DirectionSign,
)
from midiflow.music.swing import Swing
from midiflow.notation.model import Direction

_DYNAMIC = re.compile(r"(?P<accent>s?f+z|[sr]f+z?|f(?=p))?(?P<level>p+|f+|m[pf])?")
_FORTE = 90  # the velocity that MusicXML calls 100 %
_SIGNS = {name: row for row in DIRECTIONS.values() for name in row.musicxml}
_SOUNDED_JUMPS = {row.musicxml[0]: row.name for row in JUMPS.values()}
_WORDED_JUMPS = {row.name: re.compile(row.spellings) for row in JUMPS.values() if row.spellings}
_TEMPI = Fraction(4), Fraction(60_000)  # quarter notes a minute that MIDI can hold
_COUNT = re.compile(r"[0-9]+(?:\.[0-9]+)?")
_LEFT_OUT = {
    "octave-shift": "octave lines (the notes keep their pitch)",
    "dashes": "",
    "bracket": "",
}


class DirectionReader:
    """Adds to a measure what stands at one place of it."""

    def __init__(self, measure: XmlMeasure, at: Fraction, staff: int, losses: Losses) -> None:
        self._measure, self._at, self._staff, self._losses = measure, at, staff, losses

    def direction(self, direction: Element) -> None:
        sound = direction.find("sound")
        sound = Element("sound") if sound is None else sound
        signs = [sign for group in direction.findall("direction-type") for sign in group]
        is_spoken_for = self.sound(sound, has_dynamics=any(one.tag == "dynamics" for one in signs))
        for sign in signs:
            if sign.tag == "metronome" and "tempo" not in sound.attrib:
                self._metronome(sign)
            elif sign.tag in AT_BAR_START:
                if not is_spoken_for:
                    self._measure.jumps.add(_SOUNDED_JUMPS[sign.tag])
            elif sign.tag not in ("words", "metronome"):
                self._sign(sign)
        text = " ".join("".join(one.text or "" for one in signs if one.tag == "words").split())
        if text and not is_spoken_for:
            self._words(text, is_tempo="tempo" in sound.attrib)

    def sound(self, sound: Element, has_dynamics: bool = False) -> bool:
        """Whether it has said all that words beside it would."""
        self._tempo(find_number(sound.get("tempo")))
        if (share := find_number(sound.get("dynamics"))) and not has_dynamics:
            velocity = share * _FORTE / 100
            self._add("dynamic", min(DYNAMICS, key=lambda name: abs(DYNAMICS[name] - velocity)))
        if (pedal := sound.get("damper-pedal")) is not None:
            self._add("pedal", "up" if pedal in ("no", "0") else "down")
        jumps = {jump for name, jump in _SOUNDED_JUMPS.items() if sound.get(name, "no") != "no"}
        self._measure.jumps |= jumps
        programs = [midi_number(one, "midi-program") for one in sound.findall("midi-instrument")]
        changes = [program for program in programs if program is not None][:1]
        for program in changes:
            self._add("instrument", program)
        if (swing := sound.find("swing")) is not None:
            self._measure.swing = (_swing(swing),)
        return bool(jumps or changes) or swing is not None

    def dynamics(self, dynamics: Element) -> None:
        """Signs that stand together may be one mark, as f and p are fp."""
        names = [words(one) if one.tag == "other-dynamics" else one.tag for one in dynamics]
        for name in ["".join(names)] if _DYNAMIC.fullmatch("".join(names)) else names:
            found = _DYNAMIC.fullmatch(name)
            if not found:
                self._losses.add("rare dynamics")
                continue
            if found["accent"]:
                self._measure.accents.add(self._at)
            if found["level"]:
                self._add("dynamic", found["level"][:3])

    def _sign(self, sign: Element) -> None:
        kind = sign.get("type", "")
        if sign.tag == "dynamics":
            self.dynamics(sign)
        elif row := _SIGNS.get(f"{sign.tag} {kind}".strip()):
            self._add(row.kind, row.value)
        elif sign.tag == "rehearsal":
            self._measure.section = words(sign)
        elif kind != "continue" and (lost := _LEFT_OUT.get(sign.tag, "rare directions")):
            self._losses.add(lost)

    def _words(self, text: str, is_tempo: bool) -> None:
        jumps = {jump for jump, said in _WORDED_JUMPS.items() if said.fullmatch(text.lower())}
        self._measure.jumps |= jumps
        if is_tempo and not jumps:
            self._measure.shared.append(Direction(self._at, "words", text))
        elif not jumps:
            self._add("words", text)

    def _metronome(self, mark: Element) -> None:
        unit = NOTE_TYPES.get(words(mark, "beat-unit"))
        count = _COUNT.search(words(mark, "per-minute"))
        if unit and count and (number := find_number(count[0])):
            dots = min(len(mark.findall("beat-unit-dot")), 3)
            self._tempo(number * unit * (2 - Fraction(1, 2**dots)))
        else:
            self._losses.add("tempo marks without a number")

    def _tempo(self, tempo: Fraction | None) -> None:
        if tempo and _TEMPI[0] <= tempo <= _TEMPI[1]:
            self._measure.shared.append(Direction(self._at, "tempo", tempo))
        elif tempo:
            self._losses.add("tempi that MIDI does not have")

    def _add(self, kind: DirectionKind, value: str | int) -> None:
        direction = Direction(self._at, kind, value, self._staff)
        if direction not in self._measure.directions[-2:]:  # as a sign and as its sound
            self._measure.directions.append(direction)


def _swing(swing: Element) -> Swing | None:
    first, second = (find_number(swing.findtext(name)) for name in ("first", "second"))
    if not first or not second or first == second or min(first, second) < 0:
        return None
    return Swing(first / (first + second), ONE / 2 if words(swing, "swing-type") == "16th" else ONE)


_RAMPS = {re.compile(row.spellings): row for row in DIRECTIONS.values() if row.slope}
_REACH = 16  # bars, within which a ramp finds its goal
_LAST_BARS = 4  # from these, one may run to the end without any
_UNMARKED = {"tempo": Fraction(120), "dynamic": Fraction(DYNAMICS["mf"])}


def ramp_named(direction: Direction) -> DirectionSign | None:
    text = str(direction.value).lower() if direction.kind == "words" else ""
    return next((row for said, row in _RAMPS.items() if text and said.fullmatch(text)), None)


def is_about_tempo(direction: Direction) -> bool:
    if ramp := ramp_named(direction):
        return KINDS[ramp.kind].leads_to == "tempo"
    return direction.kind == "words" and str(direction.value).lower() == "a tempo"


def with_ramps(
    bars: Sequence[Sequence[Direction]], goal: DirectionKind, losses: Losses
) -> list[tuple[Direction, ...]]:
    """Each bar's directions, where `goal` is 'tempo' for the shared ones, or else 'dynamic'."""
    found, level = [list(bar) for bar in bars], _UNMARKED[goal]
    for index, bar in enumerate(found):
        for place, direction in enumerate(bar):
            if direction.kind == goal:
                level = _level(direction)
            elif ramp := ramp_named(direction):
                ahead = [
                    *bar[place + 1 :],
                    *(d for b in bars[index + 1 : index + _REACH] for d in b),
                ]
                if _has_goal(ramp.slope, level, ahead, goal, index + _LAST_BARS >= len(bars)):
                    bar[place] = direction._replace(kind=ramp.kind, value=ramp.value)
                else:
                    losses.add("the effect of words such as 'rit.' that lead to no mark")
    return list(map(tuple, found))


def _level(direction: Direction) -> Fraction:
    value = direction.value
    return Fraction(DYNAMICS[value] if isinstance(value, str) else value)


def _has_goal(
    slope: int, level: Fraction, ahead: Sequence[Direction], goal: DirectionKind, is_late: bool
) -> bool:
    for direction in ahead:
        if direction.kind == goal:
            return (_level(direction) - level) * slope > 0
        if direction.kind == "hairpin" or ramp_named(direction) or is_about_tempo(direction):
            return False
    return is_late


_LONGEST_BAR = 10_000  # quarter notes: over an hour of music without a bar line
_STAFF_NUMBERS = {str(number): number for number in STAVES}
# How far a tuplet's duration may be from its shape, and still be that shape rounded: so
# many divisions, and a tenth of its length.
_ROUNDED_DIVISIONS = 2
# The most that the roundings of a measure add up to: in divisions, and in quarter notes.
_MOST_DRIFT, _SIXTY_FOURTH = 8, Fraction(1, 16)
_NOTES_BACK = 200  # among which a move looks for its goal


class PartReader:
    def __init__(self, instruments: PartSounds, steps: Steps, losses: Losses) -> None:
        self.instruments, self._steps, self._losses = instruments, steps, losses
        self.measures: list[XmlMeasure] = []
        self.staves = 1
        self.transposition: tuple[int, int] | None = None  # that of the first note
        self._transpositions: dict[int, tuple[int, int]] = {}  # by staff; 0 is for all
        self._division = steps.per_quarter
        self._lengths: dict[str | None, int] = {}  # by the text of a duration
        self._program = instruments.program
        self._measure = XmlMeasure()
        self._at = self._chord_at = self._end = self._padded = 0  # in steps, as in `XmlMeasure`
        self._is_rounded = False  # some duration in this measure is
        self._voice, self._slurs = "1", SlurReader(losses)

    def read(self, element: Element) -> None:
        """Adds a measure."""
        self._measure, self._is_rounded = XmlMeasure(), False
        self._at = self._chord_at = self._end = self._padded = 0
        moved: list[tuple[Element, int]] = []
        for child in element:
            match child.tag:
                case "note":
                    self._note(child)
                case "backup":
                    self._move(-self._duration(child))
                case "forward":
                    self._move(self._duration(child))
                case "attributes":
                    self._attributes(child)
                case "direction" if _is_moved_in_print(child) and child.findall("*/dynamics"):
                    moved.append((child, self._at + self._offset(child)))
                case "direction":
                    self._directions(child).direction(child)
                case "sound":
                    self._directions(child).sound(child)
                case "harmony":
                    self._harmony(child)
                case "barline":
                    self._measure.barlines.append(child)
                case "figured-bass":
                    self._losses.add("figured bass")
        for direction, at in moved:
            self._by_nearest_note(direction, at)
        self._measure.length = self._steps.quarters(self._end)
        self._measure.padded = self._steps.quarters(self._padded)
        if self._measure.length > _LONGEST_BAR:
            raise ElementError(element, f"a measure of more than {_LONGEST_BAR:,} beats is refused")
        self.measures.append(self._measure)

    def _duration(self, element: Element) -> int:
        text = element.findtext("duration")
        if (length := self._lengths.get(text)) is None:
            length = self._lengths[text] = int(number_in(element, "duration") * self._division)
            if length < 0:
                raise ElementError(element, f"the duration of a <{element.tag}> cannot be negative")
        return length

    def _move(self, length: int) -> None:
        """After rounded tuplets, a move that nearly reaches a note is meant to."""
        self._at = max(self._at + length, 0)
        if self._is_rounded:
            places = [0, self._end, *(note.at for note in self._measure.notes[-_NOTES_BACK:])]
            nearest = min(places, key=lambda place: abs(place - self._at))
            if abs(nearest - self._at) <= min(
                _MOST_DRIFT * self._division, self._steps.of(_SIXTY_FOURTH)
            ):
                self._at = nearest
        if length > 0:
            self._padded = max(self._padded, self._at)

    def _length(self, element: Element) -> int:
        if element.find("grace") is not None:
            return 0
        has_duration = element.find("duration") is not None
        if has_duration and element.find("time-modification") is None:
            return self._duration(element)
        shape = elements.written_length(element)
        if shape is None:
            return self._duration(element)
        written = self._steps.of(shape)
        length = self._duration(element) if has_duration else written
        if 0 < abs(written - length) < min(_ROUNDED_DIVISIONS * self._division, written // 10):
            self._is_rounded = True
            return written
        return length

    def _note(self, element: Element) -> None:
        length, in_chord = self._length(element), element.find("chord") is not None
        if not in_chord:
            self._chord_at, self._at = self._at, self._at + length
        voice = element.findtext("voice")
        self._voice = voice.strip() if voice else self._voice if in_chord else "1"
        note = XmlNote(
            len(self.measures), self._chord_at, length, self._voice, self._staff(element)
        )
        note.in_chord = in_chord
        rest = element.find("rest")
        if rest is not None and rest.get("measure") == "yes":
            self._padded = max(self._padded, self._at)
        elif self._at > self._end:
            self._end = self._at
        if rest is None and element.find("cue") is not None:
            self._losses.add("cue notes")
            return
        if rest is None:
            self._sound(element, note)
        self._signs(element, note)
        if note.pitch or length:
            self._measure.notes.append(note)

    def _staff(self, element: Element) -> int:
        text = element.findtext("staff") or "1"
        return _STAFF_NUMBERS.get(text) or whole_in(element, "staff", range(STAVES.stop), 1) or 1

    def _sound(self, element: Element, note: XmlNote) -> None:
        named = element.find("instrument")
        name = None if named is None else named.get("id")
        drums = self.instruments.drum_keys
        if (pitch := element.find("pitch")) is not None and name not in drums:
            transposition = self._transposition(note.staff)
            self.transposition = self.transposition or transposition
            note.pitch = elements.pitch_of(pitch, transposition, self._losses)
            program = self.instruments.programs.get(name) if name else None
            if program is not None and program != self._program:
                self._program, at = program, self._steps.quarters(note.at)
                self._measure.directions.append(Direction(at, "instrument", program))
            return
        unpitched = element.find("unpitched")
        key = drums.get(name) if name or len(drums) != 1 else next(iter(drums.values()))
        if unpitched is None and pitch is None:
            raise ElementError(element, "<note> has no <pitch>, <unpitched> or <rest>")
        if key is None and unpitched is not None:
            key = elements.drum_by_place(element, unpitched)
        note.pitch, note.is_drum = pitch_near(key or 0), True

    def _transposition(self, staff: int) -> tuple[int, int]:
        return self._transpositions.get(staff) or self._transpositions.get(0, (0, 0))

    def _signs(self, element: Element, note: XmlNote) -> None:
        ties = element.findall("tie")
        for notations in element.findall("notations"):
            ties += notations.findall("tied")
            note.marks = note.marks.union(elements.marks_of(notations, self._losses))
            if slurs := notations.findall("slur"):
                self._slurs.add(slurs, note)
            for dynamics in notations.findall("dynamics"):
                DirectionReader(
                    self._measure, self._steps.quarters(note.at), note.staff, self._losses
                ).dynamics(dynamics)
        if ties:
            kinds = [tie.get("type") for tie in ties]
            note.starts_tie, note.stops_tie = "start" in kinds, "stop" in kinds
        if lyrics := element.findall("lyric"):
            note.syllables = elements.syllables_of(lyrics)

    def _attributes(self, element: Element) -> None:
        measure, losses = self._measure, self._losses
        # A key is read last, as it sounds by the transposition that follows it.
        for child in sorted(element, key=lambda child: child.tag == "key"):
            staff = _STAFF_NUMBERS.get(child.get("number", ""), 0)
            if child.tag == "divisions":
                if (divisions := number_in(element, "divisions")) <= 0:
                    raise ElementError(child, "<divisions> must be more than 0")
                self._division, self._lengths = int(self._steps.per_quarter / divisions), {}
            elif child.tag == "time":
                measure.meter = measure.meter or elements.meter_of(child, losses)
            elif child.tag == "staves":
                self.staves = max(self.staves, whole_in(element, "staves", range(STAVES.stop)))
            elif child.tag == "transpose":
                kept = self._transpositions if staff else {}
                self._transpositions = kept | {staff: elements.transposition_of(child, losses)}
            elif child.tag == "clef" and (clef := elements.clef_of(child, losses)):
                measure.directions.append(
                    Direction(self._steps.quarters(self._at), "clef", clef, staff or 1)
                )
            elif child.tag == "key" and staff <= 1:
                key = elements.key_of(child, self._transposition(1)[1], losses)
                measure.key, measure.next_key = (measure.key, key) if self._at else (key, None)
            elif child.tag == "measure-style" and child.find("multiple-rest") is None:
                losses.add("slashes and bar-repeat signs")

    def _offset(self, element: Element) -> int:
        return int((find_number(element.findtext("offset")) or 0) * self._division)

    def _place(self, element: Element) -> Fraction:
        """An offset that only moves the print does not move the sound of a tempo or a pedal."""
        is_moved = not _is_moved_in_print(element) or element.find("*/wedge") is not None
        return self._steps.quarters(max(self._at + (self._offset(element) if is_moved else 0), 0))

    def _by_nearest_note(self, direction: Element, at: int) -> None:
        """A dynamic holds from the note under which it is printed."""
        onsets = {note.at for note in self._measure.notes[-_NOTES_BACK:] if note.pitch}
        nearest = min(sorted(onsets), key=lambda onset: abs(onset - at), default=max(at, 0))
        place, staff = self._steps.quarters(nearest), self._staff(direction)
        DirectionReader(self._measure, place, staff, self._losses).direction(direction)

    def _directions(self, element: Element) -> DirectionReader:
        return DirectionReader(
            self._measure, self._place(element), self._staff(element), self._losses
        )

    def _harmony(self, element: Element) -> None:
        staff = self._staff(element)
        if symbol := symbol_of(element, self._transposition(staff)[1]):
            self._measure.directions.append(Direction(self._place(element), "chord", symbol, staff))
        else:
            self._losses.add("harmonies that no chord symbol names")
        if element.find("frame") is not None:
            self._losses.add("chord diagrams")


def _is_moved_in_print(element: Element) -> bool:
    offset = element.find("offset")
    return element.tag == "direction" and offset is not None and offset.get("sound") != "yes"
