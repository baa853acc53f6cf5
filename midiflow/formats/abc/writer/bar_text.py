"""One voice's bars, as text."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from midiflow.formats.abc.writer.rhythm import (
    broken_pairs,
    by_value,
    pieces_of,
    split_at,
    tuplet_openings,
    written_length,
)
from midiflow.formats.abc.writer.spelling import (
    Speller,
    clef_text,
    decoration,
    direction_text,
    key_text,
    length_text,
)
from midiflow.formats.abc.writer.voices import AbcVoice
from midiflow.music.keys import Key
from midiflow.music.pitch import Pitch
from midiflow.music.signs import DIRECTIONS, MARKS
from midiflow.notation.beams import beam_groups
from midiflow.notation.clefs import CLEFS
from midiflow.notation.meter import BarMeter, is_binary
from midiflow.notation.model import Bar, Direction, Entry, Head, Syllable
from midiflow.notation.transposing import moved, moved_key, written_pitch
from midiflow.notation.values import note_values

_MARKS = {row.name: decoration(row.abc[0]) for row in MARKS.values() if row.abc}
# Text, then decorations: the order that the standard asks for before a note.
_RANKS = {"chord": 0, "words": 1, "ramp": 1}
# The syllables of a note; None for one that a tie leads to.
NoteSyllables = tuple[Syllable, ...] | None


class BarText(NamedTuple):
    text: str
    slots: list[NoteSyllables]


def written_key(voice: AbcVoice, bar: Bar) -> Key:
    return Key() if voice.player.drums else moved_key(bar.key, -voice.player.transposition[1])


class VoiceWriter:
    """Writes a voice's bars in their order."""

    def __init__(self, voice: AbcVoice, unit: Fraction, drums: Mapping[int, Pitch]) -> None:
        self._voice, self._unit, self._drums = voice, unit, drums
        self._before: Bar | None = None
        self._hairpin = ""
        self._graces: list[Head] = []
        self._is_tied = False
        self._speller, self._octaves = Speller(Key()), 0

    @property
    def has_graces(self) -> bool:
        """Whether any still wait for a note."""
        return bool(self._graces)

    def write(
        self, index: int, bar: Bar, meter: BarMeter, directions: Sequence[Direction]
    ) -> BarText:
        voice = self._voice
        clef = CLEFS.get(voice.clefs[index])
        self._speller, self._octaves = Speller(written_key(voice, bar)), clef.octaves if clef else 0
        entries = self._entries(index)
        if not entries and not any(one.at for one in directions) and is_binary(bar.length):
            rest = ("z" if voice.is_first else "x") + length_text(bar.length / self._unit)
            music = BarText("".join(self._directions(directions, bar)) + rest, [])
            self._is_tied = False
        else:
            entries = list(split_at(entries or [Entry(bar.length)], directions))
            music = self._music(entries, bar, meter, directions)
        text, self._before = self._changes(index, bar) + music.text, bar
        return BarText(text, music.slots)

    def _entries(self, index: int) -> list[Entry]:
        """With a tie only where it leads to a note."""
        voice = self._voice
        own = (one.entries for one in voice.player.bars[index].voices if one.voice == voice.source)
        entries = list(next(own, ()))
        for n, entry in enumerate(entries):
            if any(head.tied for head in entry.heads):
                heads = [
                    Head(head.pitch, (index, voice.source, n, head.pitch.key) in voice.ties)
                    for head in entry.heads
                ]
                entries[n] = entry._replace(heads=tuple(heads))
        return entries

    def _changes(self, index: int, bar: Bar) -> str:
        if not (before := self._before):
            return ""
        voice, fields = self._voice, ""
        if bar.meter != before.meter:
            fields += f"[M:{bar.meter[0]}/{bar.meter[1]}]"
        key, clef = written_key(voice, bar), voice.clefs[index]
        if clef != voice.clefs[index - 1]:
            fields += f"[K:{key_text(key)} {clef_text(clef)}]"
        elif key != written_key(voice, before):
            fields += f"[K:{key_text(key)}]"
        return fields and f"{fields} "

    def _music(
        self, entries: Sequence[Entry], bar: Bar, meter: BarMeter, directions: Sequence[Direction]
    ) -> BarText:
        values = note_values(entries, meter)
        pieces = list(pieces_of(entries, values))
        signs, openings = by_value(directions, values), tuplet_openings(values)
        beamed = {n for group in beam_groups(values, meter) for n in group[1:]}
        dotted = broken_pairs(values, pieces, self._unit, beamed - set(signs))
        words, slots = [], list[NoteSyllables]()
        for n, (value, piece) in enumerate(zip(values, pieces, strict=True)):
            if not value.length:
                self._graces += piece.heads
                continue
            if piece.heads:
                slots.append(piece.syllables or (None if self._is_tied else ()))
            if self._is_tied:
                dotted.discard(n)
            is_broken = n in dotted or n - 1 in dotted
            length = "" if is_broken else length_text(written_length(value) / self._unit)
            fields, others = self._directions(signs.get(n, ()), bar)
            words += ["" if n in beamed and n not in openings else " ", fields, openings.get(n, "")]
            words += [self._marked(piece, others, length), ">" if n in dotted else ""]
        return BarText("".join(words).strip(), slots)

    def _marked(self, piece: Entry, signs: str, length: str) -> str:
        """A note with all that belongs to it, in the standard's order."""
        marks = "".join(sign for mark, sign in _MARKS.items() if mark in piece.marks)
        if not piece.heads:
            self._is_tied = False
            return f"{signs}{marks}z{length}"
        start = "(" if "slur_start" in piece.marks else ""
        end = ")" if "slur_end" in piece.marks else ""
        return start + self._grace_notes() + signs + marks + self._note(piece, length) + end

    def _note(self, piece: Entry, length: str) -> str:
        self._is_tied = all(head.tied for head in piece.heads)
        if self._is_tied:
            names, length = [self._pitch(head.pitch) for head in piece.heads], f"{length}-"
        else:
            names = [self._pitch(pitch) + ("-" if tied else "") for pitch, tied, _ in piece.heads]
        return (names[0] if len(names) == 1 else f"[{''.join(names)}]") + length

    def _grace_notes(self) -> str:
        """A chord of them becomes a run, since abc2midi loses its time in one."""
        names, self._graces = [self._pitch(head.pitch, True) for head in self._graces], []
        return f"{{{''.join(names)}}}" if names else ""

    def _pitch(self, pitch: Pitch, is_grace: bool = False) -> str:
        player = self._voice.player
        if player.drums:
            return self._speller.spell(self._drums.get(pitch.key, pitch), is_grace)
        written = written_pitch(pitch, player.transposition)
        return self._speller.spell(moved(written, -12 * self._octaves, 0), is_grace)

    def _directions(self, directions: Sequence[Direction], bar: Bar) -> tuple[str, str]:
        """Those that are fields, and the others."""
        fields, texts = [], []
        for one in sorted(directions, key=lambda one: _RANKS.get(one.kind, len(_RANKS))):
            if self._hairpin and one.kind in ("hairpin", "dynamic"):
                texts.append(f"!{self._hairpin})!")
                self._hairpin = ""
            if one.kind in ("tempo", "instrument"):
                fields.append(direction_text(one, bar.meter))
            elif one.kind != "hairpin":
                texts.append(direction_text(one, bar.meter))
            elif (row := DIRECTIONS[one.kind, one.value]).slope:
                self._hairpin = row.abc[0].removesuffix("(")
                texts.append(f"!{self._hairpin}(!")
        return "".join(fields), "".join(texts)
