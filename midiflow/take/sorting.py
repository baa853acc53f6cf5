"""Which of a song's messages its music sends by itself, and which the take must hold.

A setting is left to the music if the file has just the music's messages of that kind. A text is
left to it if the file has it at the same tick, and is else spelt or held by the take.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Container
from functools import cache, partial
from itertools import dropwhile, repeat

import numpy as np

from midiflow.music.arrays import records
from midiflow.music.messages import CHANNELS, META, PORT, SYSEX, TEMPO, TRACK_NAME, Message
from midiflow.song.song import Song
from midiflow.song.tables import Notes, message_rows
from midiflow.take.correspondence import Correspondence
from midiflow.take.file_tracks import file_numbers
from midiflow.take.model import Item, Nuance, Role
from midiflow.take.music import SONG, MusicMessage
from midiflow.take.placing import (
    LYRIC,
    TEXT,
    Placed,
    Turn,
    is_pedal,
    is_text,
    on_channel,
    setting_of,
)
from midiflow.take.settings import Setting
from midiflow.take.words import Delays, Pool, due, pool, word

_FARTHEST_WORD = 4  # beats between a text of the music and the file's own


def _is_for_all(message: Message) -> bool:
    """Whether a message counts in the order of every channel."""
    return SYSEX <= message.status < META or message[:2] == (META, PORT)


class Sorter:
    """Decides how each message is sent. With `literal`, none is left to the music."""

    def __init__(self, song: Song, match: Correspondence, literal: bool) -> None:
        self._song, self._literal = song, literal
        self._tracks, self._take_tracks = match.tracks, match.take_tracks
        self._files, self._rows = file_numbers(match.tracks), message_rows(song.messages)
        self._ports: list[int] = song.message_ports.tolist()
        self._firsts = {file: number for number, file in reversed(list(enumerate(self._files)))}
        self._moments: dict[int, dict[int, list[int]]] = {}  # rows by tick and track
        self._kinds = defaultdict[tuple[int, int], list[int]](list)  # rows by setting
        self._words = defaultdict[tuple[int, bytes], list[int]](list)  # rows by kind and text
        for index, (_, _, message) in enumerate(self._rows):
            if setting := setting_of(message):
                self._kinds[setting].append(index)
            elif is_text(message) and not literal:
                # Karaoke files sing their texts.
                for kind in (TEXT, LYRIC) if message.first == TEXT else (message.first,):
                    self._words[kind, word(message)].append(index)
        self._placed: list[Placed | None] = list(self._in_tracks())
        self._written: list[Placed] = []
        self._claimed, self._reach = set[int | None](), _FARTHEST_WORD * song.division

    def placed(self) -> list[Placed]:
        return self._written + [each for each in self._placed if each]

    def _moment(self, tick: int, track: int) -> list[int]:
        if tick not in self._moments:
            rows = self._moments[tick] = defaultdict(list)
            for row in range(*(bisect_left(self._rows, (time,)) for time in (tick, tick + 1))):
                rows[self._rows[row][1]].append(row)
        return self._moments[tick][track]

    def _in_tracks(self) -> list[Placed]:
        """A channel's messages stand with its notes, unless that would change their order."""
        own = {
            (file, track.port, channel): number
            for number, (file, track) in enumerate(zip(self._files, self._tracks, strict=True))
            if track.identity
            for channel in (track.channel, *track.habits.channels)
        }
        ticks, tracks, messages = zip(*self._rows, strict=True) if self._rows else ((), (), ())
        statuses = self._song.messages["status"]
        channels = np.where(statuses < SYSEX, statuses & 15, CHANNELS).tolist()
        parts = zip(tracks, self._ports, channels, strict=True)
        numbers = list(map(own.get, parts, map(self._firsts.__getitem__, tracks)))
        rare = np.flatnonzero(statuses >= SYSEX).tolist()
        for tick, track in {self._rows[row][:2] for row in rare if _is_for_all(messages[row])}:
            rows = self._moment(tick, track)
            from_first = dropwhile(lambda row: messages[row].status >= SYSEX, rows)
            for row in rows if any(_is_for_all(messages[n]) for n in from_first) else ():
                numbers[row] = self._firsts[track]
        items = map(cache(partial(Item, 0)), messages)
        return records(Placed, ticks, numbers, items, repeat(Turn.TAKE))

    def _write(self, typed: MusicMessage, music_track: int) -> None:
        track = SONG if music_track == SONG else self._take_tracks[music_track]
        self._written.append(Placed(typed.tick, track, Item(0, typed.message, Role.WRITTEN)))

    def _is_last(self, row: int, ignored: Container[int] = ()) -> bool:
        """Whether nothing follows a message on its channel within its tick."""
        tick, track, message = self._rows[row]
        rows = self._moment(tick, track)
        later = (self._rows[other][2] for other in rows if other > row and other not in ignored)
        return not any(
            _is_for_all(each) or (each.status < SYSEX and (each.status ^ message.status) & 15 == 0)
            for each in later
        )

    def leave_settings(self, messages: list[MusicMessage], opening: int) -> None:
        """The music sends a setting if the file has just its messages of that kind.

        Up to the tick `opening`, messages are those of the song's heading.
        """
        said = defaultdict[tuple[int, Setting], list[MusicMessage]](list)
        for typed in messages:
            if setting := setting_of(typed.message):
                said[SONG if setting[0] == META else typed.music_track, setting].append(typed)
        addresses = Counter((track.port, track.channel) for track in self._tracks if track.identity)
        for (music_track, setting), own in said.items():
            rows, home = self._kinds[setting], self._take_tracks[music_track]
            if music_track == SONG:
                # Later marks stand in the first track, whose deletion must not change the others.
                is_safe = own[-1].tick <= opening or addresses.total() == 1
                is_free = is_safe and not (self._song.frames and setting[1] == TEMPO)
            else:
                port = self._tracks[home].port
                rows = [row for row in rows if self._ports[row] == port]
                # The take keeps the pedalling, which must outlast the deletion of a bar's marks.
                is_alone = addresses[port, self._tracks[home].channel] == 1
                is_free = is_alone and not is_pedal(own[0].message)
            wanted = [(typed.tick, home, typed.message) for typed in own]
            sent = [each and (*each[:2], each.message) for each in (self._placed[n] for n in rows)]
            if is_free and not self._literal and sent == wanted:
                self._leave(rows, in_order=music_track != SONG)
            else:
                for typed in {typed.tick: typed for typed in own}.values():
                    self._write(typed, music_track)

    def _leave(self, rows: list[int], in_order: bool) -> None:
        for row in rows:
            each = self._placed[row]
            if each and in_order and not self._is_last(row):
                self._placed[row] = each._replace(item=Item(0, each.message, Role.PLACED))
            else:
                self._placed[row] = None

    def leave_words(self, messages: list[MusicMessage], lines: list[int], delays: Delays) -> None:
        """In each bar, the music sends all of a track's texts or none."""
        texts = [typed for typed in messages if is_text(typed.message)]
        sung_in = self._lyric_tracks([typed for typed in texts if typed.message.first == LYRIC])
        pools = defaultdict[Pool, list[tuple[MusicMessage, int, int | None]]](list)
        for typed in sorted(texts, key=lambda one: one.music_track == SONG):  # a track's name first
            key = pool(typed.music_track, typed.tick, typed.message.first, lines)
            music_track, _, kind = key
            home = self._files[self._take_tracks[music_track]]
            file = {LYRIC: sung_in.get(music_track, home), TRACK_NAME: home}.get(kind)
            pools[key].append((typed, due(typed, delays), self._claim(typed, file)))
        for (music_track, _, _), pairs in pools.items():
            rows = [
                n
                for typed, at, n in pairs
                if n is not None and self._is_exact(typed, at, music_track, n)
            ]
            if len(rows) == len(pairs):
                self._leave(rows, in_order=False)
                continue
            for typed, tick, row in pairs:
                is_plain = typed.message.first == TEXT
                if row is None or is_plain or not self._spell(typed, tick, music_track, row):
                    self._write(typed, music_track)

    def _near(self, typed: MusicMessage) -> list[int]:
        """The messages around one of the music's that have its text."""
        rows = self._words[typed.message.first, word(typed.message)]
        reach = self._reach
        first, stop = (
            bisect_left(rows, tick, key=lambda row: self._rows[row][0])
            for tick in (typed.tick - reach, typed.tick + reach)
        )
        return rows[first:stop]

    def _lyric_tracks(self, lyrics: list[MusicMessage]) -> dict[int, int]:
        """The track of the file that has each singer's lyrics. It serves only one other track."""
        votes = Counter[tuple[int, int]]()
        for typed in lyrics:
            for tick, file, _ in map(self._rows.__getitem__, self._near(typed)):
                is_own = file == self._files[self._take_tracks[typed.music_track]]
                votes[typed.music_track, file] += 1 + (tick == typed.tick) + is_own
        singers = {self._take_tracks[typed.music_track] for typed in lyrics}
        found = dict[int, int]()
        for (music_track, file), _ in votes.most_common():
            home, number = self._take_tracks[music_track], self._firsts[file]
            is_free = number not in singers and not self._tracks[number].sings_for
            if music_track not in found and (file == self._files[home] or is_free):
                found[music_track] = file
                if file != self._files[home]:
                    self._tracks[number] = self._tracks[number]._replace(sings_for=home + 1)
        return found

    def _claim(self, typed: MusicMessage, file: int | None) -> int | None:
        """The nearest message with the same text, in one track of the file or in any."""
        free = (row for row in self._near(typed) if row not in self._claimed)
        rows = [row for row in free if file in (None, self._rows[row][1])]
        row = min(rows, key=lambda row: abs(self._rows[row][0] - typed.tick), default=None)
        self._claimed.add(row)
        return row

    def _is_exact(self, typed: MusicMessage, due_at: int, music_track: int, row: int) -> bool:
        is_first = all(self._rows[n] == self._rows[row] for n in self._kin(row) if n < row)
        home = self._files[self._take_tracks[music_track]]
        return is_first and self._rows[row] == (due_at, home, typed.message)

    def _kin(self, row: int) -> list[int]:
        """The texts of one kind, tick and track. Their order counts, as a line break's does."""
        tick, track, message = self._rows[row]
        return [n for n in self._moment(tick, track) if self._rows[n][2][:2] == message[:2]]

    def _spell(self, typed: MusicMessage, due_at: int, music_track: int, row: int) -> bool:
        tick, file, message = self._rows[row]
        number = self._firsts[file]
        if music_track != SONG and file == self._files[self._take_tracks[music_track]]:
            if message.first == TRACK_NAME and self._take_tracks[music_track] != number:
                return False  # it would no longer be the first name of its track
            number = self._take_tracks[music_track]
        elif message.first == TRACK_NAME and self._tracks[number].identity:
            return False  # it would be taken for the name of that track
        item = Item(0, message, Role.SPELT, Nuance(late=tick - due_at))
        return self._place_in_order(row, Placed(typed.tick, number, item))

    def _place_in_order(self, row: int, spelt: Placed) -> bool:
        """Move a text, and with it those that follow it in its tick, if their order then holds."""
        kin = {n: each for n in self._kin(row) if (each := self._placed[n])} | {row: spelt}
        for n, each in kin.items():
            if n > row and each.item.role is Role.SENT and each.track < spelt.track:
                kin[n] = each._replace(track=spelt.track)
        turns = [(each.track, each.tick) for each in kin.values()]
        if turns != sorted(turns):
            return False
        for n, each in kin.items():
            self._placed[n] = each
        return True

    def leave_around_notes(self, number: int, notes: Notes) -> tuple[Item, ...]:
        """The messages that every note of a track has on its own channel, at the same distance."""
        sent = defaultdict[int, list[tuple[int, int]]](list)
        for row, each in enumerate(self._placed if not self._literal else []):
            if each and each.track == number and each.message.status < SYSEX:
                sent[each.message.status & 15].append((each.tick, row))
        found: list[dict[Item, int]] = []
        for start, end, channel in notes[["start", "end", "channel"]].tolist():
            own = sent[channel]
            during = own[bisect_left(own, (start, 0)) : bisect_left(own, (end, 0))]
            found.append(
                {Item(tick - start, on_channel(self._rows[n][2], 0)): n for tick, n in during}
            )
        common = [item for item in found[0] if all(item in own for own in found)]
        rows = np.array([[own[item] for item in common] for own in found], int)
        taken = set(rows.ravel().tolist())
        if len(taken) < rows.size or (np.diff(rows) < 0).any():
            return ()
        if not all(self._is_last(row, taken) for row in taken):
            return ()
        for row in taken:
            self._placed[row] = None
        return tuple(common)
