"""A score, to the notation that its author wrote."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np
from attrs import evolve

from midiflow.compile.draft import Draft, draft_of
from midiflow.compile.layout import TimedValues
from midiflow.engrave import players
from midiflow.engrave.players import settings
from midiflow.engrave.repeats import (
    Passes,
    RepeatSigns,
    jump_marks,
    with_marks,
    without_replay,
    written_out,
    written_repeats,
)
from midiflow.errors import MidiflowError, unheard
from midiflow.music.pitch import Key, key_named
from midiflow.music.signs import KINDS
from midiflow.music.swing import Swing
from midiflow.music.units import PER_BEAT, Time, as_time, beats
from midiflow.notation.entries import TimedDirection
from midiflow.notation.model import Bar, Notation
from midiflow.notation.playing import written_notes
from midiflow.score.arrangement import Arrangement
from midiflow.score.musics import Partition
from midiflow.score.partition import Nodes, Stretch
from midiflow.song.song import Song

_COMPOSER = "Composer: "
# The parts of a beat that notation commonly has, and the share of notes that may be otherwise.
_USUAL_PARTS = (
    {2**n for n in range(9)} | {24} | {odd << n for odd in range(3, 20, 2) for n in (0, 1, 2)}
)
_MOST_UNWRITTEN = 0.2
_MOST_BARS = 100_000  # two days of music, and thousands of pages


def engrave(
    music: Nodes, song: Song, repeats: bool = True, is_written: bool = False
) -> Notation | None:
    """The notation of a score's song or partition, or None if it has no written rhythm.

    `song` is what the music compiles to: each head has its row there as `source`, or -1 if it is
    silent. Without `repeats`, they are played out. Music that `is_written` came from a
    notation, so that its rhythm counts as written however odd it is.

    >>> from midiflow.perform.arrange import arrange
    >>> score = Arrangement(["cb4", "d4"], {"meter": (2, 4)})
    >>> entries = engrave((score,), arrange(score)).players[0].bars[0].voices[0].entries
    >>> [str(entry.heads[0].pitch) for entry in entries]
    ['cb4', 'd4']
    """
    match music:
        case [Arrangement() as written] if written.format != 2:
            pass
        case [Partition(body)]:
            written = Arrangement([Stretch(2, body)], {"tempo": 120})  # the bars of its song
        case _:
            return None
    with unheard():  # compiling `song` has said it all
        draft = draft_of(written)
    if not (is_written and len(draft.song)) and not _has_written_rhythm(draft):
        return None
    engraver = _Engraver(written, draft, song)
    notation = engraver.with_repeats() if repeats else engraver.played_out([])[0]
    last = len(song.track_ends) - 1  # format 0 and the classic layout have only one
    players = (evolve(one, track=min(one.track or 0, last)) for one in notation.players)
    return evolve(notation, players=tuple(players))


def _has_written_rhythm(draft: Draft) -> bool:
    """Not where ticks, rather than lengths, say when many notes start or end."""
    unwritten = 0
    for layout in draft.layouts:
        is_timed = [s.hold is not None or (s.gate or 0) > 1 for s, _, _ in layout.note_styles]
        phases = (onset % PER_BEAT for onset in layout.onsets)
        kinds = Counter(zip(phases, layout.lengths, layout.style_index, strict=True))
        for (phase, length, note_style), count in kinds.items():
            parts = {beats(phase).denominator, beats(length).denominator}
            unwritten += count * (is_timed[note_style] or not parts <= _USUAL_PARTS)
    return len(draft.song) > 0 and unwritten <= _MOST_UNWRITTEN * len(draft.song)


class _Engraver:
    def __init__(self, written: Arrangement, draft: Draft, song: Song) -> None:
        self._written, self._draft, self._bars = written, draft, draft.song.bars
        self._sources = np.full(len(draft.song), -1)
        rows = np.flatnonzero(song.notes["origin"] >= 0)
        self._sources[song.notes["origin"][rows]] = rows
        self._lines = self._bar_lines()

    def _bar_lines(self) -> list[Time]:
        """The last bar is short if an upbeat makes up for it."""
        if len(self._draft.bar_starts) > _MOST_BARS:
            raise MidiflowError(
                f"more than {_MOST_BARS:,} bars cannot be engraved", self._written.place
            )
        numbers = range(self._bars.first, self._bars.first + len(self._draft.bar_starts))
        lines = [max(0, as_time(self._bars.start_of(number) * PER_BEAT)) for number in numbers]
        end = max(layout.length for layout in self._draft.layouts)
        if lines[-2] < end == lines[-1] - self._bars.upbeat * PER_BEAT:
            lines[-1] = end
        return lines

    def with_repeats(self) -> Notation:
        candidates = self._candidates()
        played, lines = self.played_out(candidates)
        agreed = RepeatSigns(played, lines).agreed(candidates)
        if agreed != candidates:
            played, lines = self.played_out(agreed)
        signed = RepeatSigns(played, lines).signed(agreed) if agreed else played
        pairs = zip(written_notes(played), written_notes(signed), strict=False)
        if agreed and any(note[:4] != twin[:4] for note, twin in pairs):  # a tie may differ by pass
            agreed, signed = [], self.played_out([])[0]
        return self._with_jump(agreed) or signed

    def _with_jump(self, repeats: Sequence[Passes]) -> Notation | None:
        """A jump may stand within a bar, and so may the place where new music comes again."""
        if not (marks := jump_marks(chain(*map(players.track_directions, self._draft.layouts)))):
            return None

        def marked(*more: Time) -> tuple[Notation, Notation]:
            played, lines = self.played_out(repeats, [*(time for time, _ in marks), *more])
            return RepeatSigns(with_marks(played, lines, marks), lines).signed(repeats), played

        replay = written_out(marked()[0].bars)
        return without_replay(*marked(as_time(replay[1] * PER_BEAT))) if replay else None

    def _candidates(self) -> list[Passes]:
        """Repeats of whole bars. In the first track that has any, they may start within a bar."""
        lines, found = self._lines, dict[Passes, None]()
        for layout in self._draft.layouts:
            may_split = not found
            for passes in written_repeats(layout):
                phases = {self._phase(one.start) for one in passes}
                edges = {
                    self._phase(time) for one in passes for time in one[:3] if time < lines[-1]
                }
                # After a short bar, a long passage may start elsewhere in the bar each time.
                start, _, end, _ = passes[0]
                is_long = bisect_right(lines, end) - bisect_right(lines, start) > 2
                if (len(phases) == 1 or is_long) and (may_split or edges == {0}):
                    found[passes] = None
        return sorted(found)

    def _phase(self, time: Time) -> Fraction:
        return beats(time) - self._bars.start_of(self._bars.bar_at(beats(time)))

    def played_out(
        self, repeats: Sequence[Passes], more: Sequence[Time] = ()
    ) -> tuple[Notation, list[Time]]:
        """Every bar as it is played, and its bar lines, with `more` and those that repeats need."""
        edges = [time for passes in repeats for one in passes for time in one[:3]]
        edges += [time for time in more if time < self._lines[-1]]
        lines, is_repeated = sorted({*self._lines, *edges}), TimedValues(False)
        if repeats and repeats[-1][-1].end == max(one.length for one in self._draft.layouts):
            lines = lines[: lines.index(repeats[-1][-1].end) + 1]
        for passes in repeats:
            is_repeated.set(passes[0].start, True)
            is_repeated.set(passes[-1].end, False)
        heading = dict(self._written.settings)
        timed = settings(self._written, [], "text")
        texts = [line for setting in timed for line in str(setting.value).splitlines()]
        credits = [text.removeprefix(_COMPOSER) for text in texts if text.startswith(_COMPOSER)]
        notation = Notation(
            bars=self._shared(lines),
            players=tuple(players.TrackPlayers(self._draft, self._sources, lines, is_repeated)),
            title=self._draft.song.track_names[0] if "name" in heading else "",
            composer=", ".join(credits),
            remarks=tuple(text for text in texts if not text.startswith(_COMPOSER)),
        )
        return notation, lines

    def _shared(self, lines: Sequence[Time]) -> tuple[Bar, ...]:
        written, layouts = self._written, self._draft.layouts
        keys, swings = TimedValues(Key()), self._swings(lines)
        for setting in settings(written, layouts, "key"):
            keys.set(setting.time, key_named(setting.value))
        markers = {one.time: str(one.value) for one in settings(written, layouts, "marker")}
        sections = [markers.pop(line, "") for line in lines]
        timed = [
            *players.tempo_marks(settings(written, layouts, "tempo")),
            *(TimedDirection(time, "words", text) for time, text in markers.items()),
            *(
                one._replace(staff=1)
                for layout in layouts
                for one in players.track_directions(layout)
                if KINDS[one.kind].is_shared or (one.kind == "words" and not layout.notes)
            ),
        ]
        shown = players.shown_by_bar(timed, lines)
        return tuple(
            Bar(
                beats(end - start),
                self._bars.meter_of(self._bars.bar_at(beats(start))),
                keys.at(start),
                swings.at(start),
                sections[index],
                shown.get(index, ()),
            )
            for index, (start, end) in enumerate(pairwise(lines))
        )

    def _swings(self, lines: Sequence[Time]) -> TimedValues[Swing | None]:
        """A bar swings if any note in it does. One without notes is like the bar before."""
        swings, found = TimedValues[Swing | None](None), dict[Time, Swing | None]()
        layouts = self._draft.layouts
        if any(note_style.style.swing for layout in layouts for note_style in layout.note_styles):
            for layout in layouts:
                own = [m.style.swing for m in layout.note_styles]
                kinds = [one if one and one.share * 2 != 1 else None for one in own]
                for onset, note_style in zip(layout.onsets, layout.style_index, strict=True):
                    start = lines[bisect_right(lines, onset) - 1]
                    found[start] = found.get(start) or kinds[note_style]
        for index, start in enumerate(sorted(found)):
            swings.set(start if index else 0, found[start])
        return swings
