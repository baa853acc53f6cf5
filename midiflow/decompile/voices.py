"""A player's bars, as the voices that a track writes from start to end."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from fractions import Fraction
from itertools import accumulate
from operator import attrgetter
from typing import NamedTuple

from attrs import Factory, define

from midiflow.decompile.figures import Figure, Signs, figure
from midiflow.decompile.outline import BarSlot, ScoreOutline, SignsBySlot, sign_of
from midiflow.music.lyrics import Syllable, verse_of
from midiflow.music.numbers import ZERO
from midiflow.notation.entries import shape_of
from midiflow.notation.model import Direction, Entry, Player, PlayerBar, VoiceBar
from midiflow.notation.parts import home_staves
from midiflow.notation.playing import NOT_HELD, Held, held_by
from midiflow.notation.verses import renumbered
from midiflow.score.markings import is_pedal_mark
from midiflow.score.partition import Node

# A voice that sounds in a smaller share of its staff's bars is written only where it does.
_THROUGHOUT = 2 / 3
_SYLLABLES = attrgetter("syllables")


class StaffBar(NamedTuple):
    """A bar of a main voice, with the second voices that join it."""

    signs: tuple[Node, ...] = ()  # at its start
    figures: tuple[Figure, ...] = ()  # none if it rests
    syllables: tuple[tuple[Syllable, ...], ...] = ()  # for each note, if any has one


EMPTY = StaffBar()


@define(eq=False)
class MainVoice:
    """A voice that has a list of its own, and those that join it for some bars."""

    staff: int
    voices: list[int]
    leads_staff: bool = True
    staff_bars: list[StaffBar] = Factory(list)  # by slot
    signs: SignsBySlot = Factory(lambda: defaultdict(list))
    playing: list[int] = Factory(list)  # the slots whose bar is not empty


class VoiceGrouper:
    """Makes the main voices of one player. With `expand`, every voice is one."""

    def __init__(
        self, player: Player, outline: ScoreOutline, figures: dict[object, Figure], expand: bool
    ) -> None:
        self._player, self._outline, self._expand = player, outline, expand
        self._playing = {
            position: bar
            for position, slot in enumerate(outline.slots)
            if (bar := player.bars[slot.index]).voices or bar.directions
        }
        self._figures = figures  # those that any player has had so far
        self.lost_syllables = 0
        self._singing = {
            voice
            for bar in self._playing.values()
            for voice, _, entries in bar.voices
            if any(map(_SYLLABLES, entries))
        }
        self._mains = _main_voices(list(self._playing.values()), self._singing, expand)

    def filled(self, conducted: SignsBySlot) -> list[MainVoice]:
        """The main voices, with their bars. The first also gets the `conducted` signs."""
        self._mains[0].signs |= {position: list(signs) for position, signs in conducted.items()}
        self._place_directions()
        sounding = defaultdict[int, dict[int, VoiceBar]](dict)
        for position, bar in self._playing.items():
            for voice_bar in bar.voices:
                sounding[voice_bar.voice][position] = voice_bar
        for main in self._mains:
            main.staff_bars = [EMPTY] * len(self._outline.slots)
            own = [sounding[n] for n in main.voices]
            main.playing = sorted(set(main.signs).union(*own))
            for position in main.playing:
                voices = [bars.get(position) for bars in own]
                main.staff_bars[position] = self._staff_bar(main, position, voices)
        return self._mains

    def _place_directions(self) -> None:
        by_staff = any(map(_has_two_dynamics, self._playing.values()))
        firsts = {main.staff: main for main in self._mains if main.leads_staff}
        for position, bar in self._playing.items():
            for direction in bar.directions:
                main = self._mains[0]
                if direction.kind == "pedal":
                    main = self._pedalling(bar, direction, firsts[max(firsts)])
                elif by_staff and direction.kind in ("dynamic", "hairpin"):
                    main = firsts.get(direction.staff, main)
                sign = sign_of(direction, self._player)
                if sign and (direction.at, sign) not in main.signs[position]:
                    main.signs[position].append((direction.at, sign))

    def _pedalling(self, bar: PlayerBar, pedal: Direction, bass: MainVoice) -> MainVoice:
        """The pedal stands with the bass, unless only another voice has room for it."""
        entries = {voice: entries for voice, _, entries in bar.voices}
        voices = (bass, *reversed(self._mains))
        return next(
            (v for v in voices if not _divides(pedal.at, entries.get(v.voices[0], ()))), bass
        )

    def _staff_bar(self, main: MainVoice, position: int, bars: list[VoiceBar | None]) -> StaffBar:
        slot, signs = self._outline.slots[position], main.signs.get(position)
        opening, inner = _opening_and_inner(signs) if signs else ((), ())
        while len(bars) > 1 and not bars[-1]:
            bars.pop()
        if not (bars[-1] or inner):
            return StaffBar(opening)
        first, *others = bars
        figures = [self._figure(first, slot, inner, main.staff)]
        for bar in others:
            figures.append(self._figure(bar, slot, (), main.staff))
        is_sung = first and first.voice in self._singing
        sung = self._syllables(first.entries, figures[0], slot) if first and is_sung else ()
        return StaffBar(opening, tuple(figures), sung)

    def _figure(self, bar: VoiceBar | None, slot: BarSlot, signs: Signs, staff: int) -> Figure:
        if bar is None:
            bar = VoiceBar(-1, staff, (Entry(self._outline.bars[slot.index].length),))
        shape, held = shape_of(bar.entries), self._held(bar.voice, slot)
        key = shape, held, signs, self._player.drums, None if bar.staff == staff else bar.staff
        if (found := self._figures.get(key)) is None:
            found = self._figures[key] = figure(*key)
        return found

    def _held(self, voice: int, slot: BarSlot) -> Held:
        """After a repeat sign, a tie names its notes, since what comes before differs."""
        for other, _, entries in self._player.bars[slot.befores[0]].voices if slot.turns[0] else ():
            if other == voice:
                held = held_by(entries)
                return held if len(slot.befores) == 1 else Held(held.keys)
        return NOT_HELD

    def _syllables(
        self, entries: Sequence[Entry], figure: Figure, slot: BarSlot
    ) -> tuple[tuple[Syllable, ...], ...]:
        if not (count := sum([len(entry.syllables) for entry in entries])):
            return ()
        sung = tuple(entries[number].syllables for number in figure.sung)
        self.lost_syllables += count - sum(map(len, sung))
        if not (verses := {one.verse for syllables in sung for one in syllables}):
            return ()
        is_first = slot.verse == 1 and (1 in verses or not self._outline.bars[slot.index].ending)
        if not slot.verse or (is_first and not self._expand):  # it shows every verse
            return sung
        verse = verse_of(slot.verse, max(verses))
        if self._outline.bars[slot.index].ending and verse not in verses:
            verse = min(verses)  # the first playing of a later ending
        return tuple(renumbered(note, {verse: 1}) for note in sung)


def _main_voices(bars: Sequence[PlayerBar], singing: set[int], expand: bool) -> list[MainVoice]:
    """From the top down."""
    counts = Counter((voice, staff) for bar in bars for voice, staff, _ in bar.voices)
    homes = home_staves(bars)
    bars_by_staff = Counter(
        staff for bar in bars for staff in {homes[one.voice] for one in bar.voices}
    )
    mains: list[MainVoice] = []
    for staff, voice in sorted((staff, voice) for voice, staff in homes.items()):
        is_throughout = counts[voice, staff] >= _THROUGHOUT * bars_by_staff[staff]
        is_main = expand or voice in singing or is_throughout
        leads_staff = not mains or mains[-1].staff != staff
        if is_main or leads_staff:
            mains.append(MainVoice(staff, [voice], leads_staff))
        else:
            mains[-1].voices.append(voice)
    return mains or [MainVoice(1, [0])]


def _opening_and_inner(signs: Sequence[tuple[Fraction, Node]]) -> tuple[tuple[Node, ...], Signs]:
    """The pedal always belongs to the bar, since `same` repeats it."""
    ordered = sorted(signs, key=lambda placed: placed[0])
    inner = tuple((at, sign) for at, sign in ordered if at or is_pedal_mark(sign))
    return tuple(sign for at, sign in ordered if (at, sign) not in inner), inner


def _has_two_dynamics(bar: PlayerBar) -> bool:
    """Whether the staves differ in their dynamics at some moment."""
    if len(bar.directions) < 2:
        return False
    dynamics = {(one.at, one.value) for one in bar.directions if one.kind == "dynamic"}
    return len({at for at, _ in dynamics}) < len(dynamics)


def _divides(at: Fraction, entries: Sequence[Entry]) -> bool:
    """Whether a place lies within a note."""
    if not at:
        return False
    starts = accumulate((entry.length for entry in entries), initial=ZERO)
    return any(
        one.heads and start < at < start + one.length
        for start, one in zip(starts, entries, strict=False)
    )
