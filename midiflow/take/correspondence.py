"""The one correspondence between a take and its music: of tracks, of bars and of notes.

Tracks are numbered in three ways. A `music_track` counts the tracks of the score, and is `SONG` for
what stands in its heading. A take's track, or `number`, counts its `track(...)` and `part(...)`.
A track of the `file` holds one `track(...)` and the parts that follow it. Only this module and
`file_tracks` turn one into another.
"""

from midiflow.music.arrays import Table
from midiflow.music.messages import META, SYSEX
from midiflow.music.text import decode_text
from midiflow.take.bars import FoundBars, find_bars
from midiflow.take.model import PlayedTrack, Take
from midiflow.take.music import SONG, Music, MusicMessage
from midiflow.take.notes import NuanceFinder
from midiflow.take.placing import LYRIC, Clock, is_text, on_channel
from midiflow.take.tracks import find_tracks


class Correspondence:
    """A take's `tracks` are its own, and then those that are new in the music."""

    def __init__(
        self, music: Music, take: Take, music_tracks: dict[int, int], bars: FoundBars
    ) -> None:
        self.music, self.take, self.bars = music, take, bars
        self.tracks: list[PlayedTrack] = list(take.tracks)
        self.music_tracks = music_tracks  # by the take's track
        self.take_tracks = {SONG: 0} | {own: number for number, own in music_tracks.items()}
        self.clock = Clock(take, bars, music.song.bars)
        self.lost_notes = 0

    @classmethod
    def found(cls, music: Music, take: Take) -> "Correspondence":
        """That of a take whose music may have been edited since."""
        tracks = find_tracks(music, take)
        return cls(music, take, tracks, find_bars(music, take, tracks))

    def add(self, track: PlayedTrack, music_track: int | None = None) -> None:
        if music_track is not None:
            self.music_tracks[len(self.tracks)] = music_track
            self.take_tracks[music_track] = len(self.tracks)
        self.tracks.append(track)

    def nuances(self, number: int) -> Table:
        """A row for each of the music's notes in one of the take's tracks."""
        finder = NuanceFinder(self.music, self.music_tracks[number], self.tracks[number], self.bars)
        self.lost_notes += finder.lost
        return finder.nuances

    def messages(self) -> list[MusicMessage]:
        """The music's messages in the file's ticks, encoding and channels."""
        music, take, typed, timed = self.music, self.take, self.music.messages(), []
        ticks = self.clock.ticks([one.tick for one in typed]).clip(0).tolist()
        for tick, (plain, music_track, message) in zip(ticks, typed, strict=True):
            is_lyric = message[:2] == (META, LYRIC)
            if message.status < SYSEX and message.status & 15 == music.channels[music_track]:
                message = on_channel(message, self.tracks[self.take_tracks[music_track]].channel)
            elif is_text(message) and music.song.encoding == "utf-8":
                data = message.data.removesuffix(b" " if is_lyric and take.bare_lyrics else b"")
                message = message._replace(data=_encoded(data, take.encoding))
            timed.append(MusicMessage(tick if plain or is_lyric else 0, music_track, message))
        return timed


def _encoded(data: bytes, encoding: str) -> bytes:
    """Text that the file's encoding cannot hold stays in UTF-8."""
    try:
        return decode_text(data, "utf-8").encode(encoding, "surrogateescape")
    except UnicodeError:
        return data
