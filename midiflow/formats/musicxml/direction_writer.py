"""What stands above and below the staves, as `direction` and `harmony` elements."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from midiflow.formats.musicxml.markup import TYPE_NAMES, decimal, escaped, tag
from midiflow.music.bars import Meter, beat_length
from midiflow.music.chords import NO_CHORD, parse_chord
from midiflow.music.numbers import ONE, ZERO
from midiflow.music.pitch import Pitch
from midiflow.music.signs import DIRECTIONS, JUMPS, DirectionSign
from midiflow.music.swing import Swing
from midiflow.notation.model import Bar, Direction
from midiflow.notation.parts import instrument_name
from midiflow.notation.values import EIGHTH, SIXTEENTH, shape

_STATEFUL = ("hairpin", "pedal")  # lines, whose ends are written only where one is open
_SWUNG = {ONE: EIGHTH, EIGHTH: SIXTEENTH}  # the spans that MusicXML can swing, and their halves


class XmlSign(NamedTuple):
    """An element whose offset is not known until the note that it follows is."""

    at: Fraction
    staff: int
    shown: str
    placement: str = "above"
    sound: str = ""
    is_harmony: bool = False

    def element(self, offset: int) -> str:
        place = tag("offset", offset, sound="yes") if offset else "", tag("staff", self.staff)
        if self.is_harmony:
            return tag("harmony", self.shown, *place)
        shown = tag("direction-type", self.shown)
        return tag("direction", shown, *place, self.sound, placement=self.placement)


def shared_signs(bars: Sequence[Bar]) -> list[list[XmlSign]]:
    """For each bar, what stands once, above the top staff."""
    jumps = {jump for bar in bars for jump in bar.jumps}
    goal = " al Coda" if "to_coda" in jumps else " al Fine" if "fine" in jumps else ""
    swings = [None, *(bar.swing for bar in bars)]
    return [list(_shared(bar, swing, goal)) for bar, swing in zip(bars, swings, strict=False)]


def _shared(bar: Bar, swing_before: Swing | None, goal: str) -> Iterator[XmlSign]:
    if bar.section:
        yield XmlSign(ZERO, 1, tag("rehearsal", escaped(bar.section)))
    jumps = [row for row in JUMPS.values() if row.name in bar.jumps]
    sounds = {row: tag("sound", **dict([row.musicxml])) for row in jumps}
    yield from (XmlSign(ZERO, 1, tag(row.name), sound=sounds[row]) for row in jumps if not row.text)
    for at, kind, value, _ in bar.directions:
        if kind == "tempo":
            yield _tempo(at, Fraction(value), bar.meter)
        else:
            yield _plain(Direction(at, kind, value))
    if bar.swing != swing_before:
        yield _swing(bar.swing)
    for row in filter(attrgetter("text"), jumps):
        words = tag("words", row.text + goal * row.goes_back, justify="right")
        yield XmlSign(bar.length, 1, words, sound=sounds[row])


def _tempo(at: Fraction, tempo: Fraction, meter: Meter) -> XmlSign:
    """The mark counts the meter's beats, in round numbers; the sound has it exactly."""
    base, dots = shape(beat_length(*meter))
    count = tempo / (base * (2 + dots) / 2)
    unit = tag("beat-unit", TYPE_NAMES[base]) + tag("beat-unit-dot") * dots
    mark = tag("metronome", unit, tag("per-minute", round(count) or decimal(count)))
    return XmlSign(at, 1, mark, sound=tag("sound", tempo=decimal(tempo)))


def _plain(direction: Direction) -> XmlSign:
    """Words, or a sign that depends on none before it."""
    at, kind, value, staff = direction
    if not (row := DIRECTIONS.get((kind, value))):
        return XmlSign(at, staff, tag("words", escaped(str(value))))
    if row.text:
        return XmlSign(at, staff, tag("words", row.text, font_style="italic"))
    name, type_ = _element(row)
    return XmlSign(at, staff, tag(name, type=type_ or None))


def _element(row: DirectionSign) -> tuple[str, str]:
    name, _, type_ = row.musicxml[0].partition(" ")
    return name, type_


def _swing(swing: Swing | None) -> XmlSign:
    if swing is None:
        words, played = "Straight", tag("straight")
    else:
        first, whole = swing.share.as_integer_ratio()
        words = "Swing 16ths" if swing.span == EIGHTH else "Swing"
        half = _SWUNG.get(swing.span)
        played = tag("first", first) + tag("second", whole - first)
        played = played + tag("swing-type", TYPE_NAMES[half]) if half else ""
    sound = tag("sound", tag("swing", played)) if played else ""
    return XmlSign(ZERO, 1, tag("words", words, font_weight="bold"), sound=sound)


class SignWriter:
    """Writes one part's own directions, and ends the hairpins and pedal lines that it starts."""

    def __init__(self, instrument: str, staves: int, fifths: int, has_lyrics: bool) -> None:
        """Chord symbols are written `fifths` further along the line of fifths than they sound."""
        self._instrument, self._staves, self._fifths = instrument, staves, fifths
        self._side = "above" if has_lyrics and staves == 1 else "below"
        self._hairpins: set[int] = set()  # the staves that have an open one
        self._is_pedal_down = False

    def signs(self, direction: Direction) -> Iterator[XmlSign]:
        at, kind, value, staff = direction
        if kind in ("dynamic", "hairpin") and staff in self._hairpins:
            self._hairpins.remove(staff)
            yield self._wedge(at, staff, "stop")
        if kind == "dynamic":
            yield XmlSign(at, staff, tag("dynamics", tag(str(value))), self._side)
        elif kind == "hairpin" and value != "end":
            self._hairpins.add(staff)
            yield self._wedge(at, staff, _element(DIRECTIONS[kind, value])[1])
        elif kind == "pedal" and (value == "down" or self._is_pedal_down):
            change = "stop" if value == "up" else "change" if self._is_pedal_down else "start"
            self._is_pedal_down = value == "down"
            yield XmlSign(at, self._staves, tag("pedal", type=change, line="yes"), "below")
        elif kind == "chord":
            yield XmlSign(at, staff, _harmony(str(value), self._fifths), is_harmony=True)
        elif kind == "instrument" and self._instrument:
            program = tag("midi-program", int(value) + 1)
            sound = tag("sound", tag("midi-instrument", program, id=self._instrument))
            yield XmlSign(at, staff, tag("words", instrument_name(int(value))), sound=sound)
        elif kind == "words" or (kind not in _STATEFUL and (kind, value) in DIRECTIONS):
            yield _plain(direction)

    def closing(self, at: Fraction) -> Iterator[XmlSign]:
        for staff in sorted(self._hairpins):
            yield from self.signs(Direction(at, "hairpin", "end", staff))
        yield from self.signs(Direction(at, "pedal", "up"))

    def _wedge(self, at: Fraction, staff: int, kind: str) -> XmlSign:
        return XmlSign(at, staff, tag("wedge", type=kind, number=min(staff, 16)), self._side)


def _harmony(symbol: str, fifths: int) -> str:
    harmony = parse_chord(symbol)
    if harmony is None:
        return tag("root", tag("root-step", "C", text="")) + tag("kind", "none", text=NO_CHORD)
    harmony = harmony.transposed(fifths)
    degrees = (
        tag(
            "degree",
            tag("degree-value", value),
            tag("degree-alter", alter),
            tag("degree-type", how),
            print_object="no",  # the kind's text says it all
        )
        for value, alter, how in harmony.degrees
    )
    kind = tag("kind", harmony.kind, text=escaped(harmony.suffix))
    bass = "" if harmony.bass is None else _chord_note("bass", harmony.bass)
    return _chord_note("root", harmony.root) + kind + bass + "".join(degrees)


def _chord_note(name: str, fifths: int) -> str:
    pitch = Pitch(0, fifths)
    alter = tag(f"{name}-alter", pitch.alteration) if pitch.alteration else ""
    return tag(name, tag(f"{name}-step", pitch.letter.upper()), alter)
