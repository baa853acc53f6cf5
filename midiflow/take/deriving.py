"""A song and its music, to the take that turns the one into the other."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from operator import itemgetter

import numpy as np
from attrs import evolve

from midiflow.music.arrays import Floats, Indices, Mask, Table, Ticks, matches
from midiflow.music.messages import META, METER, NOTE_ON, SYSEX, Message
from midiflow.notation.model import Player
from midiflow.notation.playing import WrittenNote
from midiflow.score.arrangement import Arrangement
from midiflow.song.song import Song
from midiflow.song.tables import Notes, last_ticks
from midiflow.take.bars import checksums, unchanged_bars
from midiflow.take.correspondence import Correspondence
from midiflow.take.habits import TrackPlayer, find_habits, no_nuances, shared
from midiflow.take.model import (
    NO_NUANCE,
    UNITS,
    USUAL,
    End,
    Habits,
    Item,
    Nuance,
    Outline,
    PlayedTrack,
    PlayedVoice,
    Role,
    Row,
    Rows,
    Take,
)
from midiflow.take.music import SONG, Music, VoiceInBar
from midiflow.take.placing import LYRIC, TEXT, Placed
from midiflow.take.sorting import Sorter
from midiflow.take.words import Delays, lyric_delays

_SET_UP = Fraction(1, 4)  # of a beat: messages this soon, before any note, belong to no bar


def derive_take(
    song: Song,
    music: Arrangement,
    players: Sequence[Player],
    notes: Sequence[WrittenNote],
    literal: bool = False,
) -> Take:
    """The take with which `music`, a track for each of the players of these notes, is `song`.

    The players are in the order of the song's tracks. With `literal`, the take holds every message
    itself. The inverse of `apply_take`.
    """
    frame = Take(
        format="classic" if song.classic else song.format or int(len(song.track_ends) > 1),
        ticks=song.division,
        frames=song.frames,
        encoding=song.encoding,
    )
    drafted = Music(music, song.division)
    match = Correspondence(drafted, _with_beats(frame, song, drafted), {}, unchanged_bars(drafted))
    return _Deriver(song, match, players, find_sources(song, drafted, players, notes)).take(literal)


def _with_beats(take: Take, song: Song, music: Music) -> Take:
    lines, grid = music.barring.lines, song.grid
    sums = checksums(music, music.barring, range(len(music.tracks)))
    take = evolve(take, outline=Outline(music.first_bar, tuple(np.diff(lines).tolist()), sums))
    if grid.anchors is None:
        return take
    rows, lead = [], int(grid.ticks(0))
    units = music.song.bars.beat_lengths(music.first_bar + np.arange(len(lines) - 1))
    for bar, (start, end) in enumerate(pairwise(lines / UNITS)):
        count = max(1, round((end - start) / units[bar]))
        ticks = np.diff(grid.ticks(np.linspace(start, end, count + 1))).clip(1)
        rows.append((music.first_bar + bar, Row(beats=tuple(ticks.tolist()))))
    return evolve(take, lead=lead, rows=Rows(bars=tuple(rows)))


class _Deriver:
    def __init__(
        self, song: Song, match: Correspondence, players: Sequence[Player], sources: Indices
    ) -> None:
        self._song, self._match, self._sources, take = song, match, sources, match.take
        self._music, self._clock, self._tracks = match.music, match.clock, match.tracks
        self._openers: list[int] = []  # the take's first track in each of the file's
        self._rows = defaultdict[int, dict[int, Row]](dict, {SONG: dict(take.rows.bars)})
        music_tracks = defaultdict[int | None, list[int]](list)
        for music_track, player in enumerate(players):
            music_tracks[player.track].append(music_track)
        for number, end in enumerate(self._ends()):
            self._openers.append(len(self._tracks))
            for music_track in music_tracks[number]:
                player = players[music_track]
                track = self._played(music_track, player.port, player.channel or 0)
                joins = music_track != music_tracks[number][0]
                track = track._replace(end=End() if joins else end, joins=joins)
                self._match.add(track, music_track)
            if not music_tracks[number]:
                ports = song.message_ports[song.messages["track"] == number]
                self._match.add(self._silent(number, end)._replace(port=int(ports.max(initial=0))))

    def _ends(self) -> Iterator[End]:
        """A track that ends near the last bar line goes on doing so when bars are added."""
        song, line = self._song, self._clock.lines[-1]
        lasts = last_ticks(song.notes, song.messages, [0] * len(song.track_ends))
        shared = Counter(song.track_ends)
        for end, last in zip(song.track_ends, lasts, strict=True):
            is_tail = end - last <= abs(end - line) and (end == last or shared[end] == 1)
            yield End(end - last) if is_tail else End(end - line, after_bars=True)

    def _silent(self, number: int, end: End) -> PlayedTrack:
        statuses = self._song.messages["status"][self._song.messages["track"] == number]
        channels = np.bincount(statuses[statuses < SYSEX] & 15, minlength=1)
        return PlayedTrack(channel=int(channels.argmax()), end=end)

    def _played(self, music_track: int, port: int, channel: int) -> PlayedTrack:
        music, number = self._music, len(self._tracks)
        player = TrackPlayer(music, music_track, self._clock)
        sources = self._sources[music.span(music_track)]
        is_played, played = sources >= 0, player.notes.copy()
        played[is_played] = self._song.notes[sources[is_played]]
        played["channel"][~is_played] = channel
        habits = find_habits(player, played)
        nuances = find_nuances(player, habits, channel, played, is_played)
        self._rows[number] = note_rows(music, music_track, nuances)
        return PlayedTrack(music.identity(music_track), port=port, channel=channel, habits=habits)

    def take(self, literal: bool) -> Take:
        delays = self._lyric_delays()
        is_bare = self._has_bare_lyrics()
        take = evolve(self._match.take, bare_lyrics=is_bare, lyrics_follow=bool(delays))
        self._match.take, items = take, defaultdict[int, list[Placed]](list)
        placed = [*self._messages(delays, literal), *self._unwritten()]
        for each in sorted(placed, key=itemgetter(0)):
            items[each.track].append(each)
        tracks = [
            track._replace(rows=self._in_rows(number, items[number]))
            for number, track in enumerate(_told_apart(self._tracks))
        ]
        rows = self._in_rows(SONG, items[SONG])
        has_bars = rows.bars or any(track.rows.bars for track in tracks)
        return evolve(
            take,
            habits=_shared_habits([track.habits for track in tracks if track.identity]),
            rows=rows,
            tracks=tuple(tracks),
            outline=take.outline if has_bars else None,
        )

    def _has_bare_lyrics(self) -> bool:
        lyrics = [message.data for _, _, message in self._song.metas(LYRIC)]
        is_sung = any(self._music.sung_notes())
        return is_sung and 10 * sum(data.endswith(b" ") for data in lyrics) < len(lyrics)

    def _lyric_delays(self) -> Delays:
        """None, unless more of the file's texts come with their notes than on the written beat."""
        if (self._sources < 0).any():
            return {}
        delays = lyric_delays(self._match, self._song.notes["start"][self._sources])
        ticks = {tick for tick, _, _ in self._song.metas(LYRIC, TEXT)}
        gain = sum((tick + late in ticks) - (tick in ticks) for (_, tick), late in delays.items())
        return delays if gain > 0 else {}

    def _messages(self, delays: Delays, literal: bool) -> list[Placed]:
        music, tracks = self._music, self._tracks
        typed, sorter = self._match.messages(), Sorter(self._song, self._match, literal)
        sorter.leave_settings(typed, self._clock.lines[1] if music.first_bar == 0 else 0)
        sorter.leave_words(typed, self._clock.lines, delays)
        for number, music_track in self._match.music_tracks.items():
            sources = self._sources[music.span(music_track)]
            if len(sources) and (habits := tracks[number].habits).channels and sources.min() >= 0:
                around = sorter.leave_around_notes(number, self._song.notes[sources])
                tracks[number] = tracks[number]._replace(habits=habits._replace(each_note=around))
        return sorter.placed()

    def _unwritten(self) -> Iterator[Placed]:
        is_written = np.zeros(len(self._song) + 1, bool)
        is_written[self._sources] = True
        columns = "start end track channel key velocity release ahead early late".split()  # noqa: SIM905
        for row in self._song.notes[~is_written[:-1]][columns].tolist():
            start, end, track, channel, key, velocity, release, ahead, on, off = row
            nuance = Nuance(release=release, ahead=ahead, on=on, off=off)
            strike = Message(NOTE_ON | channel, key, velocity)
            item = Item(0, strike, Role.NOTE, nuance, end - start)
            yield Placed(start, self._openers[track], item)

    def _in_rows(self, number: int, placed: Sequence[Placed]) -> Rows:
        lines, first_bar = self._clock.lines, self._music.first_bar
        first_note = int(self._song.notes["start"].min(initial=lines[-1]))
        set_up = max(0, min(first_note, lines[0] + int(_SET_UP * self._song.division)))
        start, after, bars = [], [], defaultdict[int, list[Item]](list)
        for tick, _, item, _ in placed:
            # The meter that follows an upbeat is as much a part of the set-up as the first.
            ends_upbeat = first_bar == 0 and tick <= lines[1] and item.message[:2] == (META, METER)
            if ends_upbeat or (tick <= set_up and not _keeps_its_bar(item, tick)):
                start.append(item._replace(tick=tick))
            elif tick >= lines[-1]:
                after.append(item._replace(tick=tick - lines[-1]))
            else:
                bar = bisect_right(lines, tick, 1) - 1
                bars[first_bar + bar].append(tuple.__new__(Item, (tick - lines[bar], *item[1:])))
        rows = self._rows[number]
        for bar, items in bars.items():
            rows[bar] = rows.get(bar, Row())._replace(items=tuple(items))
        return Rows(tuple(start), tuple(sorted(rows.items())), tuple(after))


def _keeps_its_bar(item: Item, tick: int) -> bool:
    """Whether it is a note or is sung, and so is no part of the set-up."""
    is_sung = item.message[:2] == (META, LYRIC) or (item.role is Role.SPELT and tick > 0)
    return is_sung or item.role is Role.NOTE


def _told_apart(tracks: list[PlayedTrack]) -> Iterator[PlayedTrack]:
    """A track's instrument is noted only where it has a twin."""
    twins = Counter(track.identity[:3] for track in tracks if track.identity)
    for track in tracks:
        if track.identity and twins[track.identity[:3]] == 1:
            track = track._replace(identity=track.identity._replace(plays=""))
        yield track


def _shared_habits(habits: list[Habits]) -> Habits:
    columns = zip(Habits(), *habits, strict=True)
    return Habits._make(own[0] if len(set(own)) == 1 else usual for usual, *own in columns)


def find_sources(
    song: Song, music: Music, players: Sequence[Player], notes: Sequence[WrittenNote]
) -> Indices:
    """The song's row for each note of the music, or -1. Notes pair by track, onset and key."""
    notes = [note for note in notes if note.source >= 0]
    ratios = [note.onset.as_integer_ratio() for note in notes]
    onsets = np.array([(2 * above * UNITS + below) // (2 * below) for above, below in ratios], int)
    music_tracks = np.array([note.player for note in notes], int)
    rows = np.array([note.source for note in notes], int)
    played, tracks = song.notes[rows], np.array([player.track for player in players], np.int64)
    # Of two notes of one key at one onset, such as a grace and its note, the earlier is the first.
    order = np.lexsort((-np.arange(len(rows)), played["end"], played["start"]))
    order = order[(played["track"] == tracks[music_tracks])[order]]
    turn = np.lexsort((music.notes["end"], music.notes["start"]))
    known = np.array([music_tracks, onsets, played["key"]])[:, order]
    wanted = np.array([music.music_tracks, music.onsets, music.notes["key"]])[:, turn]
    found = matches(wanted, known)
    sources = np.empty(len(turn), np.intp)
    sources[turn] = np.append(rows[order], -1)[found]
    return np.where(music.notes["velocity"] > 0, sources, -1)


# Where this share of the bars name their notes, all do: then a note is found however far it moves.
_NEARLY_ALL = 0.8
_FEWEST_ALIKE = 4  # notes, for a bar to have one nuance for all
_MOST_DIGITS = 17


def find_nuances(
    player: TrackPlayer, habits: Habits, channel: int, played: Notes, is_played: Mask
) -> Table:
    nuances = no_nuances(len(played))
    usual_lengths = player.usual_lengths(habits)
    touches = played["velocity"].astype(int) - player.notes["velocity"]
    nuances["touch"] = np.rint(touches / player.levels) - player.usual_touch(habits)
    nuances["late"] = played["start"] - player.usual_starts(habits)
    nuances["share"] = _shares(usual_lengths, played["end"] - played["start"])
    is_usual = player.played(habits, nuances)["release"] == played["release"]
    nuances["release"] = np.where(is_usual, USUAL, played["release"].astype(int))
    is_usual = (played["channel"] == channel) & (not habits.channels)
    nuances["channel"] = np.where(is_usual, USUAL, played["channel"].astype(int))
    nuances["ahead"] = played["ahead"] - player.notes["ahead"]
    nuances["on"], nuances["off"] = played["early"], played["late"]
    nuances[~is_played] = tuple(Nuance(silent=1))
    return nuances


def _shares(usual: Ticks, lengths: Ticks) -> Floats:
    """The decimals of fewest digits that give these lengths."""
    shares = np.ones(len(usual))
    for digits in range(_MOST_DIGITS):
        wrong = np.flatnonzero(shared(usual, shares) != lengths)
        if not len(wrong):
            break
        shares[wrong] = np.round(lengths[wrong] / np.maximum(usual[wrong], 1), digits)
    return shares


def note_rows(music: Music, music_track: int, table: Table) -> dict[int, Row]:
    """A row for each bar that has a nuance, by its number."""
    if (table == no_nuances(1)).all():
        return {}
    span, bars = music.span(music_track), music.voices(music_track, music.barring)
    plain = table.tolist()
    distinct = {values: Nuance._make(values) for values in set(plain)}
    nuances = dict(enumerate(map(distinct.__getitem__, plain), span.start))
    names = dict(enumerate(music.names(np.arange(span.start, span.stop)), span.start))

    def copied(voice: VoiceInBar, even_if_plain: bool) -> PlayedVoice:
        own = tuple(map(nuances.__getitem__, voice.rows))
        if not even_if_plain and own.count(NO_NUANCE) == len(own):
            return PlayedVoice()
        return PlayedVoice(voice.onsets, tuple(map(names.__getitem__, voice.rows)), own)

    found = {bar: [nuances[row] for voice in bars[bar] for row in voice.rows] for bar in bars}
    alike = _alike(found)
    is_dense = len(alike) <= (1 - _NEARLY_ALL) * len(bars)
    rows = {}
    for bar, voices in bars.items():
        if bar not in alike or (is_dense and len(found[bar]) < _FEWEST_ALIKE):
            rows[music.first_bar + bar] = Row(tuple(copied(voice, is_dense) for voice in voices))
        elif alike[bar] != NO_NUANCE:
            rows[music.first_bar + bar] = Row(nuance=alike[bar])
    return rows


def _alike(bars: dict[int, list[Nuance]]) -> dict[int, Nuance]:
    """The bars whose notes share a nuance, where that is no chance."""
    one = {bar: own[0] for bar, own in bars.items() if own.count(own[0]) == len(own)}
    return {
        bar: nuance
        for bar, nuance in one.items()
        if nuance.channel == USUAL
        and (
            nuance in (NO_NUANCE, one.get(bar - 1), one.get(bar + 1))
            or len(bars[bar]) >= _FEWEST_ALIKE
        )
    }
