"""A part's voices on their staves, as `note` elements."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache, lru_cache
from itertools import count, groupby
from operator import itemgetter
from statistics import fmean
from typing import NamedTuple

from midiflow.formats.musicxml.markup import TYPE_NAMES, NoteId, escaped, tag
from midiflow.music.lyrics import Syllable
from midiflow.music.pitch import Pitch
from midiflow.music.signs import MARKS, ON_LAST_VALUE, Mark
from midiflow.notation.model import Entry, Notation, Player
from midiflow.notation.parts import PrintedPart, home_staves
from midiflow.notation.playing import Ties
from midiflow.notation.staff import Accidentals, drum_note, written_pitch
from midiflow.notation.values import EIGHTH, BarMeter, NoteValue, beams, note_values

VOICES_A_STAFF = 4  # what notation programs have


class Layer(NamedTuple):
    """One voice on one staff, for one bar."""

    player: int
    voice: int  # as the notation numbers it
    number: int  # as the part does
    staff: int  # of the part
    entries: tuple[Entry, ...]
    values: tuple[NoteValue, ...]
    stem: str | None = None
    hidden: frozenset[int] = frozenset()  # indices of values


def layers_of(
    notation: Notation, part: PrintedPart, meters: Sequence[BarMeter]
) -> list[list[Layer]]:
    """The layers of each bar, staff by staff. A silent staff has one, of rests."""
    numbers = _voice_numbers(notation, part)
    bars: list[list[Layer]] = [[] for _ in meters]
    for staff, (player, own_staff) in enumerate(part.staves, 1):
        is_drums = notation.players[player].drums
        for index, bar in enumerate(notation.players[player].bars):
            voices = sorted(voice for voice in bar.voices if voice.staff == own_staff)
            layers = [
                Layer(player, voice, numbers[player, voice], staff, entries, values)
                for voice, _, entries in voices
                if (values := note_values(entries, meters[index]))
            ]
            if not layers:
                rest = (Entry(notation.bars[index].length),)
                values = note_values(rest, meters[index])
                taken = {numbers[player, voice.voice] for voice in bar.voices}
                number = next(n for n in count(numbers[player, -staff]) if n not in taken)
                layers = [Layer(player, 0, number, staff, rest, values)]
            bars[index] += _sharing_a_staff(layers, meters[index], is_drums)
    return bars


def _voice_numbers(notation: Notation, part: PrintedPart) -> dict[tuple[int, int], int]:
    """By player and voice: from 1 on the first staff and from 5 on the second, as is the custom.

    A staff's rests are voice `-staff`.
    """
    numbers: dict[tuple[int, int], int] = {}
    last = 0
    for staff, (player, own_staff) in enumerate(part.staves, 1):
        homes = home_staves(notation.players[player].bars)
        voices = sorted(voice for voice, home in homes.items() if home == own_staff)
        first = numbers[player, -staff] = max(last, VOICES_A_STAFF * (staff - 1)) + 1
        numbers |= {(player, voice): number for number, voice in enumerate(voices, first)}
        last = first + max(len(voices) - 1, 0)
    return numbers


def _sharing_a_staff(layers: list[Layer], meter: BarMeter, is_drums: bool) -> list[Layer]:
    """The highest voice has its stems up. The fullest shows all its rests."""
    if len(layers) == 1:
        return [layers[0]._replace(stem="up")] if is_drums else layers
    by_height = layers if is_drums else sorted(layers, key=_height, reverse=True)
    stems = defaultdict[int, str](lambda: "down")
    stems |= {layer.number: "up" for layer in by_height[: len(layers) // 2]}
    fullest = max(layers, key=lambda layer: sum(one.length for one in layer.entries if one.heads))
    return [
        layer._replace(
            stem=stems[layer.number],
            hidden=frozenset() if layer is fullest else _needless_rests(layer, meter),
        )
        for layer in layers
    ]


def _height(layer: Layer) -> float:
    return fmean([head.pitch.key for entry in layer.entries for head in entry.heads] or [0])


def _needless_rests(layer: Layer, meter: BarMeter) -> frozenset[int]:
    """Those of a second voice that are whole beats, or that no note follows."""
    last = max((n for n, value in enumerate(layer.values) if not value.is_rest), default=-1)
    return frozenset(
        index
        for index, value in enumerate(layer.values)
        if value.is_rest
        and not value.tuplet
        and not layer.entries[value.entry].marks
        and (index > last or value.length >= meter.beat)
    )


_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_SYLLABIC = {
    (False, False): "single",
    (False, True): "begin",
    (True, True): "middle",
    (True, False): "end",
}
_OCTAVES = range(10)  # all that MusicXML has
_MOST_SLURS = 16  # likewise, at one time


class _ValueText(NamedTuple):
    """What a note value says, whatever its pitches."""

    tied: int  # how many of its entry's values come before it
    is_last: bool
    grace: str
    duration: str
    shape: str
    ratio: str
    bracket: str
    beams: str


class NoteWriter:
    """Writes one part, bar after bar. `player` is the one who gives it its instrument."""

    def __init__(self, part: str, player: Player, ties: Mapping[int, Ties], divisions: int) -> None:
        self._part, self._player, self._ties, self._divisions = part, player, ties, divisions
        self._staves: dict[int, Accidentals] = {}
        self._in_word: dict[tuple[int, int], bool] = {}  # by voice and verse
        self._slurred: set[int] = set()
        self._bar = 0
        self._shown: set[tuple[int, int, int]] = set()  # accidentals, by voice, entry and head
        self._rhythms: dict[int, list[_ValueText]] = {}
        self._heads, self.moved_by_octaves = cache(self._head), 0

    def start_bar(self, bar: int, layers: Sequence[Layer], sharps: int) -> None:
        self._bar, self._shown = bar, set()
        if self._player.drums:
            return
        for staff in {layer.staff for layer in layers}:
            self._staves.setdefault(staff, Accidentals()).start_bar(sharps)
        timed = [
            (self.duration(value.at), bool(value.length), place, value.entry)
            for place, layer in enumerate(layers)
            for index, value in enumerate(layer.values)
            if not value.is_rest and (not index or layer.values[index - 1].entry != value.entry)
        ]
        for *_, place, entry in sorted(timed):
            layer = layers[place]
            ties = self._ties[layer.player]
            for number, head in enumerate(layer.entries[entry].heads):
                is_held = (bar, layer.voice, entry, head.pitch.key) in ties.stops
                pitch = written_pitch(head.pitch, self._player.transposition)
                if self._staves[layer.staff].shows(pitch, is_held):
                    self._shown.add((layer.number, entry, number))

    def duration(self, length: Fraction) -> int:
        return length.numerator * self._divisions // length.denominator

    def bar_rest(self, layer: Layer) -> str:
        entry = layer.entries[0]
        return tag(
            "note",
            tag("rest", measure="yes"),
            tag("duration", self.duration(entry.length)),
            tag("voice", layer.number),
            tag("staff", layer.staff),
            _notations(self._marks(entry.marks, layer)),
            self._lyrics(entry, layer),
        )

    def values(self, layer: Layer, meter: BarMeter) -> Iterator[list[str]]:
        """For each value, its rest or the notes of its chord."""
        # Equal rhythms are one object, which the part's layers keep alive.
        if (texts := self._rhythms.get(id(layer.values))) is None:
            texts = self._rhythms[id(layer.values)] = list(self._rhythm(layer.values, meter))
        for index, (value, text) in enumerate(zip(layer.values, texts, strict=True)):
            entry = _share(layer.entries[value.entry], not text.tied, text.is_last)
            signs = text.bracket + self._marks(entry.marks, layer)
            if value.is_rest:
                opening = '<note print-object="no">' if index in layer.hidden else "<note>"
                yield [
                    f"{opening}<rest/>{text.duration}<voice>{layer.number}</voice>{text.shape}"
                    f"{text.ratio}<staff>{layer.staff}</staff>{_notations(signs)}"
                    f"{self._lyrics(entry, layer)}</note>"
                ]
            else:
                yield list(self._chord(layer, value.entry, entry, text, signs))

    def _rhythm(self, values: Sequence[NoteValue], meter: BarMeter) -> Iterator[_ValueText]:
        counts, written = Counter(value.entry for value in values), Counter[int]()
        for value, own in zip(values, beams(values, meter), strict=True):
            written[value.entry] += 1
            yield _ValueText(
                written[value.entry] - 1,
                written[value.entry] == counts[value.entry],
                "" if value.length else tag("grace", slash="yes" if value.base == EIGHTH else None),
                tag("duration", self.duration(value.length)) if value.length else "",
                tag("type", TYPE_NAMES[value.base]) + "<dot/>" * value.dots,
                _ratio(value),
                _bracket(value),
                "".join(f'<beam number="{n}">{kind}</beam>' for n, kind in enumerate(own, 1)),
            )

    def _chord(
        self, layer: Layer, place: int, entry: Entry, text: _ValueText, signs: str
    ) -> Iterator[str]:
        """`place` is the entry's index in its layer."""
        tied, is_last, grace, duration, shape, ratio, _, beam = text
        ties, lyrics = self._ties[layer.player], self._lyrics(entry, layer)
        stem = f"<stem>{layer.stem}</stem>" if layer.stem else ""
        for number, head in enumerate(entry.heads):
            where = self._bar, layer.voice, place, head.pitch.key
            tie = '<tie type="stop"/>' if tied or where in ties.stops else ""
            tie += '<tie type="start"/>' if not is_last or where in ties.starts else ""
            shows = not tied and (layer.number, place, number) in self._shown
            pitch, instrument, accidental, notehead, is_moved = self._heads(head.pitch, shows)
            self.moved_by_octaves += is_moved
            name = NoteId(layer.player, self._bar, layer.voice, place, number, tied)
            yield (
                f'<note id="{name}">'
                f"{grace}{'<chord/>' if number else ''}{pitch}{duration}{tie}{instrument}"
                f"<voice>{layer.number}</voice>{shape}{accidental}{ratio}{stem}{notehead}"
                f"<staff>{layer.staff}</staff>{beam}"
                f"{_notations(tie.replace('<tie', '<tied') + signs)}{lyrics}</note>"
            )
            beam = signs = lyrics = ""  # the first note has them for its chord

    def _head(self, pitch: Pitch, shows_accidental: bool) -> tuple[str, str, str, str, bool]:
        """Its place, instrument, accidental and shape; and whether it is out of range."""
        if self._player.drums:
            place, head = drum_note(pitch.key)
            step = tag("display-step", place.letter.upper()), tag("display-octave", place.octave)
            instrument = tag("instrument", id=drum_id(self._part, pitch.key))
            shape = "" if head == "normal" else tag("notehead", head)
            return tag("unpitched", *step), instrument, "", shape, False
        pitch = written_pitch(pitch, self._player.transposition)
        sign = _ACCIDENTALS.get(pitch.alteration) if shows_accidental else None
        accidental = tag("accidental", sign) if sign else ""
        return _pitch(pitch), "", accidental, "", pitch.octave not in _OCTAVES

    def _marks(self, marks: frozenset[Mark], layer: Layer) -> str:
        if not marks:
            return ""
        signs, slur = [], (layer.number - 1) % _MOST_SLURS + 1
        if "slur_end" in marks and slur in self._slurred:
            self._slurred.remove(slur)
            signs.append(tag("slur", type="stop", number=slur))
        if "slur_start" in marks and slur not in self._slurred:
            self._slurred.add(slur)
            signs.append(tag("slur", type="start", number=slur))
        return "".join(signs) + _named_marks(marks, layer.stem == "down")

    def _lyrics(self, entry: Entry, layer: Layer) -> str:
        return "".join([self._lyric(syllable, layer) for syllable in entry.syllables])

    def _lyric(self, syllable: Syllable, layer: Layer) -> str:
        line = layer.number, syllable.verse
        kind = _SYLLABIC[self._in_word.get(line, False), syllable.hyphen]
        self._in_word[line] = syllable.hyphen
        extend = tag("extend") if syllable.held and not syllable.hyphen else ""
        text = tag("text", escaped(syllable.text))
        return tag("lyric", tag("syllabic", kind), text, extend, number=syllable.verse)


def drum_id(part: str, key: int) -> str:
    return f"{part}-I{key + 1}"


def _share(entry: Entry, is_first: bool, is_last: bool) -> Entry:
    """An entry with the marks and syllables that one of its tied values carries."""
    if is_first and is_last:
        return entry
    if is_first:
        return entry._replace(marks=entry.marks - ON_LAST_VALUE)
    return Entry(entry.length, entry.heads, entry.marks & ON_LAST_VALUE if is_last else frozenset())


def _pitch(pitch: Pitch) -> str:
    alter = tag("alter", pitch.alteration) if pitch.alteration else ""
    octave = min(max(pitch.octave, _OCTAVES[0]), _OCTAVES[-1])
    return tag("pitch", tag("step", pitch.letter.upper()), alter, tag("octave", octave))


def _ratio(value: NoteValue) -> str:
    if not value.tuplet:
        return ""
    actual, normal, unit, _, _ = value.tuplet
    counted = "" if unit == value.base else tag("normal-type", TYPE_NAMES[unit])
    return tag(
        "time-modification", tag("actual-notes", actual), tag("normal-notes", normal), counted
    )


def _bracket(value: NoteValue) -> str:
    if not value.tuplet:
        return ""
    start = tag("tuplet", type="start") if value.at == value.tuplet.start else ""
    return start + (
        tag("tuplet", type="stop") if value.at + value.length == value.tuplet.end else ""
    )


def _notations(signs: str) -> str:
    return f"<notations>{signs}</notations>" if signs else ""


@lru_cache(maxsize=256)
def _named_marks(marks: frozenset[Mark], is_below: bool) -> str:
    """The marks that have an element, each in its group."""
    paths = sorted(path.rpartition("/") for mark in marks for path in MARKS[mark].musicxml[:1])
    side, signs = {"fermata": "inverted" if is_below else "upright"}, ""
    for group, own in groupby(paths, itemgetter(0)):
        elements = "".join(tag(name, type=side.get(name)) for _, _, name in own)
        signs = signs + elements if not group else tag(group, elements) + signs
    return signs
