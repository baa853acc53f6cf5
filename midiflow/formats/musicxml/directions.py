"""What `direction` and `sound` elements say: dynamics, tempo, pedal, words and jumps.

Words such as 'cresc.' and 'rit.' are played where a mark says what they lead to.
"""

import re
from collections.abc import Sequence
from fractions import Fraction
from xml.etree.ElementTree import Element

from midiflow.formats.musicxml.document import find_number, words
from midiflow.formats.musicxml.elements import Losses, XmlMeasure, midi_number
from midiflow.formats.musicxml.markup import NOTE_TYPES
from midiflow.music.numbers import ONE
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
