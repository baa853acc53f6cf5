"""One part's elements, read in their order, with the place in the bar that each stands at."""

from fractions import Fraction
from xml.etree.ElementTree import Element

from midiflow.formats.musicxml import elements as attributes
from midiflow.formats.musicxml import elements as notes
from midiflow.formats.musicxml.directions import DirectionReader
from midiflow.formats.musicxml.document import ElementError, Steps, find_number, number_in, whole_in
from midiflow.formats.musicxml.elements import (
    STAVES,
    Losses,
    PartSounds,
    SlurReader,
    XmlMeasure,
    XmlNote,
    symbol_of,
)
from midiflow.music.pitch import pitch_near
from midiflow.notation.model import Direction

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
        shape = notes.written_length(element)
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
            note.pitch = notes.pitch_of(pitch, transposition, self._losses)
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
            key = notes.drum_by_place(element, unpitched)
        note.pitch, note.is_drum = pitch_near(key or 0), True

    def _transposition(self, staff: int) -> tuple[int, int]:
        return self._transpositions.get(staff) or self._transpositions.get(0, (0, 0))

    def _signs(self, element: Element, note: XmlNote) -> None:
        ties = element.findall("tie")
        for notations in element.findall("notations"):
            ties += notations.findall("tied")
            note.marks = note.marks.union(notes.marks_of(notations, self._losses))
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
            note.syllables = notes.syllables_of(lyrics)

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
                measure.meter = measure.meter or attributes.meter_of(child, losses)
            elif child.tag == "staves":
                self.staves = max(self.staves, whole_in(element, "staves", range(STAVES.stop)))
            elif child.tag == "transpose":
                kept = self._transpositions if staff else {}
                self._transpositions = kept | {staff: attributes.transposition_of(child, losses)}
            elif child.tag == "clef" and (clef := attributes.clef_of(child, losses)):
                measure.directions.append(
                    Direction(self._steps.quarters(self._at), "clef", clef, staff or 1)
                )
            elif child.tag == "key" and staff <= 1:
                key = attributes.key_of(child, self._transposition(1)[1], losses)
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
