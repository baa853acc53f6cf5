"""A draft and a take, to a song."""

import numpy as np
from attrs import evolve

from midiflow.bounds import check
from midiflow.edit.conversions import with_division, with_tracks_from_zero
from midiflow.errors import counted, notify
from midiflow.music import messages as midi
from midiflow.music.messages import CONTROL, META, TEMPO, tempo_message
from midiflow.music.tempo import frame_second
from midiflow.music.units import FAR
from midiflow.score.arrangement import DEFAULT_TICKS, Arrangement
from midiflow.song.song import Song
from midiflow.song.tables import DEFAULT_RELEASE, Notes, in_playing_order, new_notes
from midiflow.take import file_tracks
from midiflow.take.correspondence import Correspondence
from midiflow.take.habits import TrackPlayer
from midiflow.take.model import USUAL, Item, PlayedTrack, Role, Rows, Take
from midiflow.take.music import SONG, Music
from midiflow.take.placing import (
    Placed,
    Placer,
    Turn,
    is_text,
    on_channel,
    sent_by_music,
    setting_of,
)
from midiflow.take.settings import histories, with_settings
from midiflow.take.words import Delays, lyric_delays, with_words


def apply_take(arrangement: Arrangement) -> Song:
    """A song as its take plays it, still to be finished. The inverse of `derive_take`."""
    take = arrangement.take
    assert isinstance(take, Take)
    song = _Performance(Music(arrangement, take.ticks), take).song()
    if arrangement.ticks != DEFAULT_TICKS and not song.frames:
        song = with_division(song, arrangement.ticks)
    if arrangement.format != 1:
        is_classic = arrangement.format == "classic"
        song = evolve(song, format=0 if is_classic else int(arrangement.format), classic=is_classic)
    return _in_turn(song) if song.format == 2 else song


def _in_turn(song: Song) -> Song:
    """Format 2, unless an edit has made its tracks overlap."""
    starts, messages = np.array([0, *song.track_ends]), song.messages.copy()
    if (song.notes["start"] < starts[song.notes["track"]]).any() or (np.diff(starts) < 0).any():
        notify("the tracks no longer play one after another, so the file has format 1, not 2")
        return evolve(song, format=1)
    messages["tick"] = np.maximum(messages["tick"], starts[messages["track"]])
    return with_tracks_from_zero(evolve(song, messages=messages))


class _Performance:
    """Plays the notes, then places the messages, then puts both in the tracks of the file."""

    def __init__(self, music: Music, take: Take) -> None:
        self._music, self._take, self._match = music, take, Correspondence.found(music, take)
        self._tracks, self._clock, self._frames = self._match.tracks, self._match.clock, take.frames
        named = {number for number, track in enumerate(take.tracks) if track.identity}
        self._gone = named - {*self._match.music_tracks}
        for music_track in sorted({*range(len(music.tracks))} - {*self._match.take_tracks}):
            self._match.add(file_tracks.added_track(self._match, music_track), music_track)
        self._keeps_marks = not self._has_lost_marks()

    def song(self) -> Song:
        music, take, tracks = self._music, self._take, self._tracks
        parts = {number: self._notes(number) for number in self._match.music_tracks}
        placed = self._placed(_first_note(parts))
        unwritten = _unwritten([each for each in placed if each.item.role is Role.NOTE])
        placed = self._with_music(self._with_channels(placed, parts), parts)
        placed += [each for number, notes in parts.items() for each in self._around(number, notes)]
        known = self._match.music_tracks
        places = [-1 if n in self._gone else known.get(n) for n in range(len(tracks))]
        if placed and not tracks:
            tracks, places = [PlayedTrack()], [None]
        notes = np.concatenate([unwritten, *parts.values()])
        notes, messages, ends = file_tracks.in_file_tracks(
            notes, placed, tracks, places, self._clock.lines[-1]
        )
        self._say_what_is_lost()
        song = evolve(
            music.song,
            notes=notes,
            messages=in_playing_order(messages),
            track_ends=ends,
            format=0 if take.format == "classic" else int(take.format),
            frames=self._frames,
            classic=take.format == "classic",
            declared_encoding=take.encoding if music.song.encoding == "utf-8" else None,
            barring=None,
        )
        own = song.bars
        grid = self._clock.grid if self._keeps_marks else evolve(self._clock.grid, bars=own)
        is_metered = (own.starts, own.meters) == (grid.bars.starts, grid.bars.meters)
        return song if is_metered and grid.anchors is None else evolve(song, barring=grid)

    def _notes(self, number: int) -> Notes:
        track, music_track = self._tracks[number], self._match.music_tracks[number]
        music, nuances = self._music, self._match.nuances(number)
        notes = TrackPlayer(music, music_track, self._clock).played(track.habits, nuances)
        channels = nuances["channel"]
        channels = np.where(channels == USUAL, track.channel, channels)
        is_usual = notes["channel"] == music.channels[music_track]
        notes["channel"], notes["track"] = np.where(is_usual, channels, notes["channel"]), number
        return notes

    def _placed(self, first_note: int) -> list[Placed]:
        placer = Placer(self._match.bars, self._clock, first_note)
        marks = self._take.rows
        placed = list(placer.placed(marks if self._keeps_marks else Rows(marks.start), SONG))
        for number, track in enumerate(self._tracks):
            own = placer.placed(track.rows, number)
            music_track = self._match.music_tracks.get(number)
            shift = 0 if music_track is None else self._music.shifts[music_track]
            placed += [_transposed(each, shift) for each in own] if shift else own
        if self._gone:
            placed = file_tracks.without_deleted(placed, self._tracks, self._gone)
            for number in self._gone:
                self._tracks[number] = self._tracks[number]._replace(identity=None)
        return placed

    def _has_lost_marks(self) -> bool:
        """Whether the track that had the song's changes of tempo, meter and key went with them."""
        first = next((n for n, track in enumerate(self._take.tracks) if track.identity), None)
        if first not in self._gone:
            return False
        marks = (typed for typed in self._music.messages() if typed.message.status == META)
        opening = self._music.song.grid.bar_starts(1)
        return not any(typed.tick > opening and setting_of(typed.message) for typed in marks)

    def _with_channels(self, placed: list[Placed], parts: dict[int, Notes]) -> list[Placed]:
        """Move the tracks that need another channel, with their notes in `parts`."""
        tracks, settings = self._tracks, histories(placed, self._match)
        for number in self._match.music_tracks:
            old = tracks[number].channel
            if (new := file_tracks.wanted_channel(self._match, number, settings)) != old:
                placed = file_tracks.moved_to_channel(placed, tracks, number, new)
                parts[number]["channel"][parts[number]["channel"] == old] = new
                tracks[number] = tracks[number]._replace(channel=new)
        return placed

    def _with_music(self, placed: list[Placed], parts: dict[int, Notes]) -> list[Placed]:
        placed = with_words(placed, self._match, self._delays(parts))
        settings = histories(placed, self._match)
        tempo = settings.get((SONG, (META, TEMPO)))
        if self._frames and tempo and tempo.is_changed:  # frames know no tempo: use beats
            second = tempo_message(frame_second(self._frames))
            placed = [each for each in placed if each.message[:2] != (META, TEMPO)]
            placed, self._frames = [sent_by_music(0, 0, second), *placed], 0
        return with_settings(placed, settings, self._match, _first_note(parts)) + [
            sent_by_music(tick, self._match.take_tracks[music_track], message)
            for tick, music_track, message in self._match.messages()
            if not is_text(message) and not setting_of(message)
        ]

    def _delays(self, parts: dict[int, Notes]) -> Delays:
        if not self._take.lyrics_follow:
            return {}
        notes = [parts[n] for n in sorted(parts, key=self._match.music_tracks.__getitem__)]
        return lyric_delays(self._match, np.concatenate([new_notes(), *notes])["start"])

    def _around(self, number: int, notes: Notes) -> list[Placed]:
        items = self._tracks[number].habits.each_note
        check("notes", len(items) * len(notes))
        return [
            Placed(
                max(0, start + tick), number, Item(0, on_channel(message, channel)), Turn.EACH_NOTE
            )
            for start, channel in (notes[["start", "channel"]].tolist() if items else ())
            for tick, message, *_ in items
        ]

    def _say_what_is_lost(self) -> None:
        rows = [self._take.rows, *(track.rows for track in self._take.tracks)]
        bars = {number for own in rows for number, _ in own.bars} - {*self._match.bars.sources()}
        counts = {"note": self._match.lost_notes, "bar": len(bars), "track": len(self._gone)}
        if lost := [counted(count, noun) for noun, count in counts.items() if count]:
            notify(f"the take has {', '.join(lost)} that the music has not; dropped their playing")


def _first_note(parts: dict[int, Notes]) -> int:
    return min((int(notes["start"].min()) for notes in parts.values() if len(notes)), default=FAR)


def _transposed(each: Placed, semitones: int) -> Placed:
    """Messages that name a key follow their notes."""
    message = each.message
    if message.status < CONTROL:
        message = message._replace(first=min(max(0, message.first + semitones), 127))
    elif message.status & 0xF0 == CONTROL and message.first == midi.PORTAMENTO_FROM:
        message = message._replace(second=min(max(0, message.second + semitones), 127))
    return each._replace(item=each.item._replace(message=message))


def _unwritten(placed: list[Placed]) -> Notes:
    notes = new_notes(len(placed))
    for row, (tick, track, (_, message, _, nuance, length), _) in enumerate(placed):
        release = DEFAULT_RELEASE if nuance.release == USUAL else nuance.release
        notes[row : row + 1] = new_notes(
            1, start=tick, end=tick + length, track=track, channel=message.status & 15,
            key=message.first, velocity=message.second, release=release,
            ahead=nuance.ahead, early=nuance.on, late=nuance.off,
        )  # fmt: skip
    return notes
