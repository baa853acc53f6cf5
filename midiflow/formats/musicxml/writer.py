"""A notation, to MusicXML 4.0: its heading, and each part measure by measure."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from midiflow.errors import counted, warn
from midiflow.formats.musicxml.direction_writer import SignWriter, XmlSign, shared_signs
from midiflow.formats.musicxml.markup import escaped, tag
from midiflow.formats.musicxml.note_writer import Layer, NoteWriter, drum_id, layers_of
from midiflow.formats.table import Writing
from midiflow.music.gm import DRUM_CHANNEL, DRUMS
from midiflow.music.numbers import ZERO
from midiflow.music.signs import LEAPS
from midiflow.notation.model import Bar, Direction, Notation, Player
from midiflow.notation.numbering import BarNumbering
from midiflow.notation.parts import PrintedPart, instrument_name, printed_parts, with_a_bar
from midiflow.notation.playing import find_ties
from midiflow.notation.repeats import playing_order
from midiflow.notation.staff import CLEFS, clefs_of, moved_key
from midiflow.notation.values import meters_of


class Frame(NamedTuple):
    """A bar's opening tag, its bar lines, and how many silent bars from it are shown as one."""

    opening: str
    left: str
    right: str
    silent: int


def frames_of(notation: Notation, order: Sequence[int]) -> list[Frame]:
    bars, numbers = notation.bars, _numbering(notation, order)
    lefts = [_left(bar, before) for before, bar in pairwise([None, *bars]) if bar]
    rights = [_right(bar, after) for bar, after in pairwise([*bars, None]) if bar]
    silent = _silent_runs(notation, lefts, rights)
    frames = []
    for index in range(len(bars)):
        number = numbers.get(index, f"X{index}")
        implicit = "" if numbers.get(index) else ' implicit="yes"'
        opening = f'<measure number="{number}"{implicit}>'
        frames.append(Frame(opening, lefts[index], rights[index], silent.get(index, 0)))
    return frames


def _numbering(notation: Notation, order: Sequence[int]) -> dict[int, int]:
    """The number under which each bar is first played. The second half of a split bar has none."""
    numbers = BarNumbering(notation, order).numbers
    firsts = {index: turn for turn, index in reversed(list(enumerate(order)))}
    return {
        index: numbers[turn]
        for index, turn in firsts.items()
        if not turn or numbers[turn] != numbers[turn - 1]
    }


def _left(bar: Bar, before: Bar | None) -> str:
    starts_ending = bar.ending and (not before or before.ending != bar.ending or before.passes)
    label = ", ".join(f"{number}." for number in bar.ending)
    ending = tag("ending", label, number=_numbers(bar), type="start") if starts_ending else ""
    if bar.opens_repeat:
        repeat = tag("repeat", direction="forward")
        return tag("barline", tag("bar-style", "heavy-light"), ending, repeat, location="left")
    return ending and tag("barline", ending, location="left")


def _right(bar: Bar, after: Bar | None) -> str:
    ending = repeat = style = ""
    if bar.ending and (not after or after.ending != bar.ending or bar.passes):
        ending = tag("ending", number=_numbers(bar), type="stop" if bar.passes else "discontinue")
    if bar.passes:
        repeat = tag("repeat", direction="backward", times=None if bar.passes == 2 else bar.passes)
    if bar.passes or not after or "fine" in bar.jumps:
        style = tag("bar-style", "light-heavy")
    elif (after.key.sharps != bar.key.sharps or bar.jumps & LEAPS) and (not after.opens_repeat):
        style = tag("bar-style", "light-light")
    return (style or ending) and tag("barline", style, ending, repeat, location="right")


def _numbers(bar: Bar) -> str:
    return ", ".join(map(str, bar.ending))


def _silent_runs(notation: Notation, lefts: Sequence[str], rights: Sequence[str]) -> dict[int, int]:
    """By its first bar, the length of each run in which nobody plays and nothing changes."""
    runs: dict[int, int] = {}
    first = None
    for index, bar in enumerate(notation.bars):
        own = [player.bars[index] for player in notation.players]
        directions = [*bar.directions, *(one for part in own for one in part.directions)]
        is_plain = bar.is_full and not bar.jumps and not any(one.at for one in directions)
        if not is_plain or any(part.voices for part in own):
            first = None
            continue
        before = notation.bars[index - 1]
        changes = (bar.meter, bar.key, bar.swing) != (before.meter, before.key, before.swing)
        has_signs = directions or bar.section or lefts[index] or rights[index - 1]
        if first is None or changes or has_signs:
            first = index
        runs[first] = runs.get(first, 0) + 1
    return {first: length for first, length in runs.items() if length > 1}


class PartWriter:
    def __init__(
        self,
        notation: Notation,
        part: PrintedPart,
        name: str,
        order: Sequence[int],
        shared: Sequence[Sequence[XmlSign]],
    ) -> None:
        """`name` is the part's id, `order` the bars as played, `shared` the top part's signs."""
        self._bars, self._shared, self._staves = notation.bars, shared, len(part.staves)
        players = {number: notation.players[number] for number, _ in part.staves}
        self._player = player = players[part.staves[0][0]]
        self._meters = meters_of(notation.bars)
        self._layers = layers_of(notation, part, self._meters)
        self._directions = _directions(notation, part)
        times = [value.length for bar in self._layers for one in bar for value in one.values]
        times += [one.at for bar in self._directions for one in bar]
        times += [sign.at for bar in shared for sign in bar]
        self._divisions = math.lcm(*{time.denominator for time in times})
        steps = set(pairwise(order))
        ties = {number: find_ties(one, steps) for number, one in players.items()}
        self.notes = NoteWriter(name, player, ties, self._divisions)
        sings = any(one.syllables for bar in self._layers for own in bar for one in own.entries)
        instrument = "" if player.drums else f"{name}-I"
        self._signs = SignWriter(instrument, self._staves, -player.transposition[1], sings)

    def measures(self, frames: Sequence[Frame]) -> Iterator[str]:
        for index, frame in enumerate(frames):
            content = [frame.left, self._attributes(index, frame), *self._music(index), frame.right]
            yield "\n  ".join([frame.opening, *filter(None, content)]) + "\n</measure>"

    def _attributes(self, index: int, frame: Frame) -> str:
        bar, before = self._bars[index], self._bars[index - 1] if index else None
        found = [] if before else [tag("divisions", self._divisions)]
        if not self._player.drums and (not before or before.key != bar.key):
            sharps, is_minor = moved_key(bar.key, -self._player.transposition[1])
            mode = tag("mode", "minor" if is_minor else "major")
            found.append(tag("key", tag("fifths", sharps), mode))
        if not before or before.meter != bar.meter:
            found.append(tag("time", tag("beats", bar.meter[0]), tag("beat-type", bar.meter[1])))
        if not before and self._staves > 1:
            found.append(tag("staves", self._staves))
        found += [_clef(one) for one in self._directions[index] if _is_opening_clef(one)]
        if not before and any(self._player.transposition):
            found.append(_transpose(*self._player.transposition))
        if frame.silent:
            found.append(tag("measure-style", tag("multiple-rest", frame.silent)))
        return tag("attributes", *found) if found else ""

    def _music(self, index: int) -> Iterator[str]:
        bar, layers, directions = self._bars[index], self._layers[index], self._directions[index]
        sharps = moved_key(bar.key, -self._player.transposition[1]).sharps
        self.notes.start_bar(index, layers, sharps)
        signs = [*(self._shared[index] if self._shared else ())]
        signs += [sign for direction in directions for sign in self._signs.signs(direction)]
        if index == len(self._bars) - 1:
            signs += self._signs.closing(bar.length)
        signs.sort(key=lambda sign: sign.at)
        clefs = [one for one in directions if one.kind == "clef" and one.at]
        for place, layer in enumerate(layers):
            if place:
                yield tag("backup", tag("duration", self.notes.duration(bar.length)))
            leads_staff = not place or layers[place - 1].staff != layer.staff
            staff = layer.staff if leads_staff else None
            own_signs = [sign for sign in signs if sign.staff == staff]
            yield from self._layer(index, layer, own_signs, [c for c in clefs if c.staff == staff])

    def _layer(
        self, index: int, layer: Layer, signs: list[XmlSign], clefs: list[Direction]
    ) -> Iterator[str]:
        """A sign comes before the note during which it stands, and a clef before the next."""
        bar = self._bars[index]
        if len(layer.entries) == 1 and not layer.entries[0].heads and bar.is_full:
            timed = [(ZERO, bar.length, [self.notes.bar_rest(layer)])]
        else:
            chords = zip(layer.values, self.notes.values(layer, self._meters[index]), strict=True)
            timed = [(value.at, value.length, notes) for value, notes in chords]
        for at, length, notes in timed:
            while clefs and clefs[0].at <= at:
                yield tag("attributes", _clef(clefs.pop(0)))
            while signs and signs[0].at < at + length:
                sign = signs.pop(0)
                yield sign.element(self.notes.duration(sign.at - at))
            yield from notes
        yield from (sign.element(0) for sign in signs)
        yield from (tag("attributes", _clef(clef)) for clef in clefs)


def _directions(notation: Notation, part: PrintedPart) -> list[list[Direction]]:
    """Each bar's directions in the order of time, on the part's staves, with every clef."""
    bars: list[list[Direction]] = [[] for _ in notation.bars]
    for staff, (number, own_staff) in enumerate(part.staves, 1):
        player = notation.players[number]
        last = max(own for other, own in part.staves if other == number)
        is_second_hand = number != part.staves[0][0]
        own = [
            [one._replace(staff=staff) for one in bar if min(one.staff, last) == own_staff]
            for _, bar in player.bars
        ]
        hand = min(staff, 2) if len(part.staves) > 1 else 0
        for index, name in _chosen_clefs(player, own_staff, hand, own).items():
            own[index].insert(0, Direction(ZERO, "clef", name, staff))
        for known, added in zip(bars, own, strict=True):
            said = {one[:3] for one in known if one.kind != "clef"} if is_second_hand else ()
            known += [one for one in added if one[:3] not in said]
    ordered = [sorted(bar, key=lambda one: one.at) for bar in bars]
    return _without_echoes(ordered) if len(dict(part.staves)) > 1 else ordered


def _without_echoes(bars: list[list[Direction]]) -> list[list[Direction]]:
    """Of two players on one grand staff, neither says again the dynamic that is in force."""
    kept: list[list[Direction]] = [[] for _ in bars]
    in_force = None
    for own, bar in zip(kept, bars, strict=True):
        for one in bar:
            if one.kind != "dynamic" or one.value != in_force:
                own.append(one)
            in_force = one.value if one.kind in ("dynamic", "hairpin") else in_force
    return kept


def _chosen_clefs(
    player: Player, staff: int, hand: int, directions: Sequence[Sequence[Direction]]
) -> dict[int, str]:
    """By bar, the clefs to add. An author's are kept, and need at most a first one."""
    if any(_is_opening_clef(one) for one in directions[0]):
        return {}
    if player.drums:
        return {0: "percussion"}
    names = clefs_of(player, staff, hand)
    if any(one.kind == "clef" for bar in directions for one in bar):
        return {0: names[0]}
    return {n: name for n, name in enumerate(names) if not n or name != names[n - 1]}


def _is_opening_clef(direction: Direction) -> bool:
    return direction.kind == "clef" and not direction.at


def _clef(direction: Direction) -> str:
    if direction.value not in CLEFS:
        return tag("clef", tag("sign", "percussion"), number=direction.staff)
    sign, line, octaves = CLEFS[str(direction.value)]
    shift = tag("clef-octave-change", octaves) if octaves else ""
    return tag("clef", tag("sign", sign), tag("line", line), shift, number=direction.staff)


def _transpose(semitones: int, fifths: int) -> str:
    steps = (7 * semitones - fifths) // 12  # a fifth is 4 steps and 7 semitones
    octaves = int(Fraction(semitones, 12))
    return tag(
        "transpose",
        tag("diatonic", steps - 7 * octaves),
        tag("chromatic", semitones - 12 * octaves),
        tag("octave-change", octaves) if octaves else "",
    )


_PROLOGUE = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">\n'
    '<score-partwise version="4.0">'
)
_SUPPORTS = "".join(tag("supports", element=name, type="yes") for name in ("accidental", "beam"))


def write(notation: Notation, _writing: Writing) -> bytes:
    return musicxml_text(notation).encode()


def musicxml_text(notation: Notation) -> str:
    """A whole score. Each note has an id that `find_note_id` reads."""
    return "\n".join(_lines(with_a_bar(notation))) + "\n"


def _lines(notation: Notation) -> Iterator[str]:
    parts = {f"P{n}": part for n, part in enumerate(printed_parts(notation.players), 1)}
    yield _PROLOGUE
    yield from _heading(notation)
    yield "<part-list>"
    for name, part in parts.items():
        yield _score_part(name, part.name, notation.players[part.staves[0][0]])
    yield "</part-list>"
    order = playing_order(notation.bars)
    frames, shared, moved = frames_of(notation, order), shared_signs(notation.bars), 0
    for name, part in parts.items():
        writer = PartWriter(notation, part, name, order, shared if name == "P1" else ())
        yield f'<part id="{name}">'
        yield from writer.measures(frames)
        yield "</part>"
        moved += writer.notes.moved_by_octaves
    yield "</score-partwise>"
    if moved:
        warn(f"moved {counted(moved, 'note')} by octaves, as MusicXML has only c0 to b9")


def _heading(notation: Notation) -> Iterator[str]:
    """Remarks that MusicXML has a place for go there."""
    if notation.title:
        yield tag("work", tag("work-title", escaped(notation.title)))
    creators = [("composer", notation.composer)] if notation.composer else []
    rights, others = [], []
    for remark in notation.remarks:
        role, _, text = remark.partition(": ")
        if text and role in ("Lyricist", "Poet", "Arranger", "Translator"):
            creators.append((role.lower(), text))
        elif text and role == "Rights":
            rights.append(tag("rights", escaped(text)))
        else:
            others.append(tag("miscellaneous-field", escaped(remark), name="remark"))
    yield tag(
        "identification",
        *(tag("creator", escaped(name), type=role) for role, name in creators),
        *rights,
        tag("encoding", tag("software", "midiflow"), _SUPPORTS),
        tag("miscellaneous", *others) if others else "",
    )


def _score_part(part: str, name: str, player: Player) -> str:
    channel = DRUM_CHANNEL if player.drums else player.channel
    if channel == DRUM_CHANNEL and not player.drums:
        channel = None  # other programs would play drums there
    sound = "" if channel is None else tag("midi-channel", channel + 1)
    sound += "" if player.program is None else tag("midi-program", player.program + 1)
    if player.drums:
        instruments = {
            drum_id(part, key): (_drum_name(key), sound + tag("midi-unpitched", key + 1))
            for key in sorted(
                {head.pitch.key for entry in player.entries() for head in entry.heads}
            )
        }
    else:
        instruments = {f"{part}-I": (instrument_name(player.program or 0), sound)}
    return tag(
        "score-part",
        tag("part-name", escaped(name)),
        *(
            tag("score-instrument", tag("instrument-name", shown), id=instrument)
            for instrument, (shown, _) in instruments.items()
        ),
        *(tag("midi-instrument", own, id=one) for one, (_, own) in instruments.items()),
        id=part,
    )


def _drum_name(key: int) -> str:
    return DRUMS.get(key, f"drum {key}").replace("_", " ").title()
