"""The music of a score's `song`, played plainly, with how each note is written."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from attrs import evolve, frozen

from midiflow.bounds import check, check_length
from midiflow.compile import sounding as stage
from midiflow.compile.layout import Context, Layout, TimedSetting
from midiflow.compile.lyrics import PlacedSyllable, syllables
from midiflow.compile.messages import (
    Encoder,
    TimedMessages,
    addresses,
    check_kits,
    conduct,
    program_changes,
    timed_messages,
    track_settings,
)
from midiflow.compile.sounding import Swinger
from midiflow.compile.walk import all_tracks, check_barlines, lay_out_tracks
from midiflow.errors import MidiflowError, located, warn
from midiflow.music.arrays import Table, Ticks
from midiflow.music.tempo import check_frame_ticks
from midiflow.music.units import LAST_TICK, PER_BEAT, all_rounded, beats, float_beats, rounded
from midiflow.score.arrangement import DEFAULT_VELOCITY, Arrangement
from midiflow.score.settings import Dialect
from midiflow.score.size import Measurer
from midiflow.song.grid import Grid
from midiflow.song.song import Song
from midiflow.song.tables import MESSAGE, Notes, in_playing_order, last_ticks, new_notes

WRITTEN = np.dtype(
    [
        ("onset", "i8"),  # in units of `PER_BEAT`, without swing
        ("length", "i8"),
        ("bar", "i8"),
        ("voice", "i4"),  # from 0 in its track
        ("staff", "u1"),
        ("fifths", "i2"),
        ("grace", "i4"),  # 0, or n for the nth last grace before its onset
        ("dynamic", "f8"),  # as in `Loudness`
        ("level", "f8"),
    ]
)


@frozen(eq=False)
class Draft:
    """A song before its take: in the order of writing, with its silent notes, in its own tracks.

    Row n of the song's notes has origin n.
    """

    song: Song
    layouts: list[Layout]  # of the song's tracks
    first_track: int  # 1 if the song's heading makes track 0
    syllables: list[list[PlacedSyllable]]  # for each track, with rows that count within it
    _sounding: Table

    @cached_property
    def written(self) -> Table:
        """A row of `WRITTEN` for each of the song's notes."""
        written = np.concatenate([np.zeros(0, WRITTEN), *map(_written, self.layouts)])
        written["bar"] = self.song.bars.bars_at(written["onset"] / PER_BEAT)
        for name in ("dynamic", "level"):
            written[name] = self._sounding[name]
        return written

    @property
    def first_bar(self) -> int:
        return self.song.bars.first

    @cached_property
    def bar_starts(self) -> Ticks:
        """Where each bar starts in units of `PER_BEAT`, and where the last one ends."""
        bars, end = self.song.bars, max((layout.length for layout in self.layouts), default=0)
        last_onset = int(self.written["onset"].max(initial=0))
        last = bars.bar_at(beats(max(end - 1, last_onset)))
        check("notes", last)
        starts = bars.starts_of(np.arange(bars.first, last + 2)).clip(0)
        return np.asarray(np.rint(starts * PER_BEAT), np.int64)


def _written(layout: Layout) -> Table:
    written = np.zeros(len(layout.notes), WRITTEN)
    written["onset"] = all_rounded(layout.onsets, PER_BEAT)
    written["length"] = all_rounded(layout.lengths, PER_BEAT)
    written["voice"] = np.array([span.number for span in layout.voices])[layout.voice_of]
    staves = np.array([one.style.staff or 1 for one in layout.note_styles])
    written["staff"] = staves[layout.style_index]
    written["fifths"] = [pitch.fifths for pitch in layout.pitches()]
    written["grace"][list(layout.graces)] = list(layout.graces.values())
    return written


def draft_of(song: Arrangement) -> Draft:
    """The music of a song, without its take.

    >>> draft = draft_of(Arrangement(["c", "d"]))
    >>> draft.song.notes["start"].tolist(), draft.written["bar"].tolist()
    ([0, 480], [1, 1])
    """
    Measurer().size([song])
    with located(song.place):
        return _Drafter(song).draft()


class _Drafter:
    def __init__(self, song: Arrangement) -> None:
        self._song, self._tracks = song, all_tracks(song)
        self._first_track = len(self._tracks) - len(song.body)
        self._layouts, in_force = lay_out_tracks(self._tracks, song.upbeat or song.pickup)
        self._bars = in_force.bars()
        self._resolution = stage.Resolution(
            song.ticks, song.ticks, DEFAULT_VELOCITY, song.round == "down"
        )
        self._addresses = addresses(self._tracks, self._layouts, has_ports=song.format in (1, 2))
        self._encoder = Encoder(Dialect(song.encoding, self._resolution.down))

    def draft(self) -> Draft:
        layouts, messages = self._layouts, self._messages()
        sounding = [stage.sounding(layout, self._resolution, self._bars) for layout in layouts]
        notes = [self._notes(number, table) for number, table in enumerate(sounding)]
        lyrics = [list(self._syllables(layout)) for layout in layouts]
        for number, own in enumerate(notes):
            messages[number] += self._lyrics(lyrics[number], own)
        for number, own in enumerate(notes):
            messages[number] += self._programs(number, own, messages)
        song = self._joined(np.concatenate([new_notes(), *notes]), messages)
        every = np.concatenate([np.zeros(0, stage.SOUNDING), *sounding])
        song = _with_keys(song, layouts, every)
        check_barlines(song.bars, layouts)
        if self._song.take is None:  # a take has channels of its own
            check_kits(self._tracks, self._addresses)
        return Draft(song, layouts, self._first_track, lyrics, every)

    def _messages(self) -> list[TimedMessages]:
        if not self._tracks:
            return []
        has_heading = bool(self._first_track)
        timed = track_settings(self._tracks, self._layouts, self._addresses, has_heading)
        conduct(timed, self._song, self._layouts, self._bars)
        swinger = Swinger(self._bars)
        return [
            timed_messages(own, address.channel, self._song, self._encoder, swinger)
            for own, address in zip(timed, self._addresses, strict=True)
        ]

    def _notes(self, track: int, sounding: Table) -> Notes:
        velocities, channels = sounding["velocity"], sounding["channel"]
        return new_notes(
            len(sounding),
            track=track,
            velocity=np.where(velocities > 0, np.rint(velocities).clip(1), 0),
            channel=np.where(
                channels == stage.NO_CHANNEL, self._addresses[track].channel, channels
            ),
            **{name: sounding[name] for name in ("start", "end", "release", "ahead")},
        )

    def _syllables(self, layout: Layout) -> list[PlacedSyllable]:
        if not layout.underlays:
            return []
        return list(syllables(layout, self._bars.bars_at(float_beats(layout.onsets)).tolist()))

    def _lyrics(self, placed: Sequence[PlacedSyllable], notes: Notes) -> TimedMessages:
        """As karaoke players expect, a space follows the last syllable of a word."""
        context, sung = Context(), [one for one in placed if one.is_sung]
        timed = [
            TimedSetting(0, "lyric", text if hyphen else f"{text} ", context, underlay.node.place)
            for _, (text, _, hyphen, _), _, underlay in sung
        ]
        ticks = notes["start"][[one.row for one in sung]].tolist()
        sent = self._encoder.messages(timed, 0)
        return [(tick, one) for tick, (one,) in zip(ticks, sent, strict=True)]

    def _programs(
        self, track: int, notes: Notes, messages: Sequence[TimedMessages]
    ) -> TimedMessages:
        layout = self._layouts[track]
        programs = [stage.midi_program(one.style.instrument) for one in layout.note_styles]
        if all(program is None for program in programs):
            return []
        # The song's heading sets programs too.
        earlier = [row for sender in sorted({0, track}) for row in messages[sender]]
        return program_changes(notes, [programs[index] for index in layout.style_index], earlier)

    def _joined(self, notes: Notes, sent_by_track: Sequence[TimedMessages]) -> Song:
        written, resolution = self._song, self._resolution
        notes["origin"] = np.arange(len(notes))
        rows = [(tick, track, *one) for track, own in enumerate(sent_by_track) for tick, one in own]
        messages = np.array(rows, MESSAGE)
        lengths = [
            layout.length if track.length is None else track.length * PER_BEAT
            for track, layout in zip(self._tracks, self._layouts, strict=True)
        ]
        ends = [rounded(length, resolution.per_beat, resolution.down) for length in lengths]
        check_frame_ticks(written.frames, written.ticks)
        song = Song(
            notes,
            in_playing_order(messages),
            last_ticks(notes[notes["velocity"] > 0], messages, ends),
            division=written.ticks,
            format=0 if written.format == "classic" else int(written.format),
            frames=written.frames,
            classic=written.format == "classic",
            origins=tuple(one for layout in self._layouts for one in stage.origins(layout)),
            declared_encoding=written.encoding,
        )
        if song.end > LAST_TICK:
            check_length(song.end)
            raise MidiflowError("this song has too many ticks")
        if (upbeat := written.upbeat or written.pickup) and song.bars.upbeat != upbeat:
            bars = self._bars if written.upbeat else song.bars.after_pickup(upbeat)
            return evolve(song, barring=Grid(bars, song.division))
        return song


def _with_keys(song: Song, layouts: Sequence[Layout], sounding: Table) -> Song:
    """Keys come last, for the song's set-up says which channels play drums."""
    notes, first, misplaced = song.notes.copy(), 0, []
    is_heard = notes["velocity"] > 0
    on_drums = song.drums & (sounding["channel"] != stage.NO_CHANNEL)
    for layout in layouts:
        rows = slice(first, first := first + len(layout.notes))
        keys = stage.moved_keys(layout, on_drums[rows])
        notes["key"][rows] = stage.midi_keys(layout, keys, is_heard[rows])
        misplaced.append(stage.named_drums(layout) & ~on_drums[rows] & is_heard[rows])
    faults = {
        "only channel 9 plays drums: channels count from 0": np.concatenate(
            [is_heard[:0], *misplaced]
        ),
        "a velocity runs from 1 to 127: this note gets 1": is_heard & (sounding["velocity"] < 1),
    }
    for message, is_faulty in faults.items():
        if is_faulty.any():
            warn(message, song.origins[is_faulty.argmax()].place)
    return evolve(song, notes=notes)
