"""Edits of notation that change its bars. Each mirrors an edit of the song."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import accumulate

from attrs import evolve

from midiflow.edit.excerpt import Excerpt
from midiflow.music.bars import SLACK, bar_length
from midiflow.music.messages import MICROSECONDS_A_MINUTE
from midiflow.music.numbers import ZERO
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.notation.model import Bar, Direction, Entry, Notation, PlayerBar, VoiceBar
from midiflow.notation.playing import bar_starts, playing_order

_LASTING = ("tempo", "dynamic", "clef", "instrument", "chord")
_USUAL_TEMPO = Direction(ZERO, "tempo", Fraction(MICROSECONDS_A_MINUTE, DEFAULT_TEMPO))
Directions = tuple[Direction, ...]
# For each bar of the result, the played bar that it is; None for an empty one.
Sources = list[int | None]


def stretched(notation: Notation, factor: Fraction) -> Notation:
    """Every tempo slower by a factor."""

    def slower(direction: Direction) -> Direction:
        is_tempo = direction.kind == "tempo"
        return (
            direction._replace(value=Fraction(direction.value) / factor) if is_tempo else direction
        )

    bars = _with_tempo(notation.bars)
    return evolve(
        notation, bars=tuple(b._replace(directions=tuple(map(slower, b.directions))) for b in bars)
    )


def at_bpm(notation: Notation, bpm: Fraction) -> Notation:
    """With this opening tempo, and the later ones in their ratio to it."""
    stated = (each for bar in notation.bars[:1] for each in bar.directions)
    opening = next((each for each in stated if each[:2] == _USUAL_TEMPO[:2]), _USUAL_TEMPO)
    return stretched(notation, Fraction(opening.value) / bpm)


def _with_tempo(bars: Sequence[Bar]) -> list[Bar]:
    """The bars with their opening tempo stated."""
    if not bars or any(each[:2] == _USUAL_TEMPO[:2] for each in bars[0].directions):
        return list(bars)
    return [bars[0]._replace(directions=(_USUAL_TEMPO, *bars[0].directions)), *bars[1:]]


def arranged(notation: Notation, excerpts: Sequence[Excerpt]) -> Notation:
    """The bars that these excerpts of its song hold, with repeats played out."""
    order = playing_order(notation.bars)
    has_tempo = any(each.kind == "tempo" for bar in notation.bars for each in bar.directions)
    written = _with_tempo(notation.bars) if has_tempo else notation.bars
    played = [_without_repeats(written[index]) for index in order]
    sources, bars = _picked(played, excerpts)
    directions = _restated([bar.directions for bar in played], sources)
    players = []
    for player in notation.players:
        own = _sung(player.bars, order)
        stated = _restated([bar.directions for bar in own], sources)
        voices = [() if source is None else own[source].voices for source in sources]
        for index, (source, following) in enumerate(
            zip(sources, [*sources[1:], None], strict=True)
        ):
            if source is not None and following != source + 1:
                room = bars[index].length - played[source].length
                voices[index] = tuple(_closed(voice, room) for voice in voices[index])
        players.append(evolve(player, bars=tuple(map(PlayerBar, voices, stated))))
    bars = [bar._replace(directions=some) for bar, some in zip(bars, directions, strict=True)]
    return evolve(notation, bars=tuple(bars), players=tuple(players))


def _without_repeats(bar: Bar) -> Bar:
    return bar._replace(opens_repeat=False, passes=0, ending=(), jumps=frozenset())


def _picked(played: list[Bar], excerpts: Sequence[Excerpt]) -> tuple[Sources, list[Bar]]:
    starts = bar_starts(played)
    sources, bars = Sources(), list[Bar]()
    for excerpt in excerpts:
        start, end = (excerpt.song.grid.position(tick) for tick in (excerpt.start, excerpt.end))
        if excerpt.is_gap:
            like, meter = (bars or played)[-1 if bars else 0], excerpt.song.bars.meters[0]
            amount = round(end / bar_length(*meter))
            bars += [Bar(bar_length(*meter), meter, like.key, like.swing)] * amount
            sources += [None] * amount
            continue
        first, stop = (min(bisect_left(starts, each - SLACK), len(played)) for each in (start, end))
        sources += range(first, stop)
        bars += played[first:stop]
        if first < stop and (room := end - starts[stop]) > SLACK:  # a short last bar is filled up
            full = bar_length(*bars[-1].meter)
            bars[-1] = bars[-1]._replace(length=min(full, bars[-1].length + room))
    return sources, bars


def _sung(bars: Sequence[PlayerBar], order: list[int]) -> list[PlayerBar]:
    """A player's bars as played, each with the one verse that is sung that time."""
    passes, played = Counter[int](), []
    for index in order:
        passes[index] += 1
        bar = bars[index]
        verses = {s.verse for voice in bar.voices for e in voice.entries for s in e.syllables}
        if verses and order.count(index) > 1:
            verse = passes[index] if passes[index] in verses else min(verses)
            bar = bar._replace(voices=tuple(_with_verse(voice, verse) for voice in bar.voices))
        played.append(bar)
    return played


def _with_verse(voice: VoiceBar, verse: int) -> VoiceBar:
    entries = (
        entry._replace(
            syllables=tuple(s._replace(verse=1) for s in entry.syllables if s.verse == verse)
        )
        for entry in voice.entries
    )
    return voice._replace(entries=tuple(entries))


def _closed(voice: VoiceBar, room: Fraction) -> VoiceBar:
    """A voice before a seam: tied to nothing, and with a rest for the room that is left."""
    *entries, last = voice.entries
    last = last._replace(heads=tuple(head._replace(tied=False) for head in last.heads))
    return voice._replace(entries=(*entries, last, *([Entry(room)] if room else [])))


def _restated(played: list[Directions], sources: Sources) -> list[Directions]:
    """Each bar's directions, after those that were in force before it and no longer are."""
    before = list(accumulate(played, _in_force, initial=dict[tuple[str, int], Direction]()))
    shown: dict[tuple[str, int], Direction] = {}
    result = list[Directions]()
    for source in sources:
        own = () if source is None else played[source]
        opening = _in_force({}, (each for each in own if each.at == 0))
        wanted = {} if source is None else before[source]
        missing = (d for slot, d in wanted.items() if slot not in opening and shown.get(slot) != d)
        news = (d for d in own if d.kind != "tempo" or d != shown.get((d.kind, d.staff)))
        result.append((*missing, *news))
        shown = _in_force(shown, result[-1])
    return result


def _in_force(
    earlier: dict[tuple[str, int], Direction], directions: Iterable[Direction]
) -> dict[tuple[str, int], Direction]:
    return earlier | {
        (d.kind, d.staff): d._replace(at=ZERO) for d in directions if d.kind in _LASTING
    }
