"""A part's notes and rests, as `note` elements."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache
from itertools import groupby
from operator import itemgetter

from midiflow.formats.musicxml.markup import TYPE_NAMES, escaped, tag
from midiflow.formats.musicxml.note_ids import NoteId
from midiflow.formats.musicxml.writing.voices import Layer
from midiflow.music.pitch import Pitch
from midiflow.music.signs import MARKS, ON_LAST_VALUE, Mark
from midiflow.notation.accidentals import Accidentals
from midiflow.notation.beams import Beam, beams
from midiflow.notation.drum_staff import drum_note
from midiflow.notation.meter import BarMeter
from midiflow.notation.model import Entry, Player, Syllable
from midiflow.notation.ties import Ties
from midiflow.notation.transposing import written_pitch
from midiflow.notation.values import EIGHTH, NoteValue

_ACCIDENTALS = {-2: "flat-flat", -1: "flat", 0: "natural", 1: "sharp", 2: "double-sharp"}
_SYLLABIC = {
    (False, False): "single",
    (False, True): "begin",
    (True, True): "middle",
    (True, False): "end",
}
_OCTAVES = range(10)  # all that MusicXML has
_MOST_SLURS = 16  # likewise, at one time


class NoteWriter:
    """Writes one part, bar after bar. `player` is the one who gives it its instrument."""

    def __init__(self, part: str, player: Player, ties: Mapping[int, Ties], divisions: int) -> None:
        self._part, self._player, self._ties, self._divisions = part, player, ties, divisions
        self._staves: dict[int, Accidentals] = {}
        self._in_word: dict[tuple[int, int], bool] = {}  # by voice and verse
        self._slurred: set[int] = set()
        self._bar = 0
        self._shown: set[tuple[int, int, int]] = set()  # accidentals, by voice, entry and head
        self.moved_by_octaves = 0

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
        counts, written = Counter(value.entry for value in layer.values), Counter[int]()
        for index, own_beams in enumerate(beams(layer.values, meter)):
            value = layer.values[index]
            tied = written[value.entry]
            written[value.entry] += 1
            is_last = written[value.entry] == counts[value.entry]
            entry = _share(layer.entries[value.entry], not tied, is_last)
            signs = _bracket(value) + self._marks(entry.marks, layer)
            if value.is_rest:
                yield [self._rest(layer, value, entry, signs, index in layer.hidden)]
            else:
                yield list(self._chord(layer, value, entry, (tied, is_last), own_beams, signs))

    def _rest(
        self, layer: Layer, value: NoteValue, entry: Entry, signs: str, is_hidden: bool
    ) -> str:
        lyrics = self._lyrics(entry, layer)
        opening = '<note print-object="no">' if is_hidden else "<note>"
        return (
            f"{opening}<rest/><duration>{self.duration(value.length)}</duration>"
            f"<voice>{layer.number}</voice>{_shape(value)}{_ratio(value)}"
            f"<staff>{layer.staff}</staff>{_notations(signs)}{lyrics}</note>"
        )

    def _chord(
        self,
        layer: Layer,
        value: NoteValue,
        entry: Entry,
        place: tuple[int, bool],
        own_beams: Sequence[Beam],
        signs: str,
    ) -> Iterator[str]:
        """`place` counts the entry's values before this one, and says whether it is the last."""
        (tied, is_last), ties = place, self._ties[layer.player]
        grace = "" if value.length else tag("grace", slash="yes" if value.base == EIGHTH else None)
        duration = f"<duration>{self.duration(value.length)}</duration>" if value.length else ""
        stem = f"<stem>{layer.stem}</stem>" if layer.stem else ""
        beam = "".join(f'<beam number="{n}">{kind}</beam>' for n, kind in enumerate(own_beams, 1))
        lyrics = self._lyrics(entry, layer)
        shape, ratio = _shape(value), _ratio(value)
        for number, head in enumerate(entry.heads):
            where = self._bar, layer.voice, value.entry, head.pitch.key
            kinds = ["stop"] if tied or where in ties.stops else []
            kinds += ["start"] if not is_last or where in ties.starts else []
            tie = "".join(f'<tie type="{kind}"/>' for kind in kinds)
            shows = not tied and (layer.number, value.entry, number) in self._shown
            pitch, instrument, accidental, notehead = self._head(head.pitch, shows)
            name = NoteId(layer.player, self._bar, layer.voice, value.entry, number, tied)
            yield (
                f'<note id="{name}">'
                f"{grace}{'<chord/>' if number else ''}{pitch}{duration}{tie}{instrument}"
                f"<voice>{layer.number}</voice>{shape}{accidental}{ratio}{stem}{notehead}"
                f"<staff>{layer.staff}</staff>{beam}"
                f"{_notations(tie.replace('<tie', '<tied') + signs)}{lyrics}</note>"
            )
            beam = signs = lyrics = ""  # the first note has them for its chord

    def _head(self, pitch: Pitch, shows_accidental: bool) -> tuple[str, str, str, str]:
        """The elements for its place, its instrument, its accidental and its shape."""
        if self._player.drums:
            place, head = drum_note(pitch.key)
            step = tag("display-step", place.letter.upper()), tag("display-octave", place.octave)
            instrument = tag("instrument", id=drum_id(self._part, pitch.key))
            shape = "" if head == "normal" else tag("notehead", head)
            return tag("unpitched", *step), instrument, "", shape
        pitch = written_pitch(pitch, self._player.transposition)
        self.moved_by_octaves += pitch.octave not in _OCTAVES
        sign = _ACCIDENTALS.get(pitch.alteration) if shows_accidental else None
        return _pitch(pitch), "", f"<accidental>{sign}</accidental>" if sign else "", ""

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
        return "".join(self._lyric(syllable, layer) for syllable in entry.syllables)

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


@lru_cache(maxsize=512)
def _pitch(pitch: Pitch) -> str:
    alter = tag("alter", pitch.alteration) if pitch.alteration else ""
    octave = min(max(pitch.octave, _OCTAVES[0]), _OCTAVES[-1])
    return tag("pitch", tag("step", pitch.letter.upper()), alter, tag("octave", octave))


def _shape(value: NoteValue) -> str:
    return f"<type>{TYPE_NAMES[value.base]}</type>{'<dot/>' * value.dots}"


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
