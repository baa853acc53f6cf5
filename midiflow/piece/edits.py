"""The edits. Each says what it does to a song, to notation, and to a score that is no song."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
from attrs import evolve, frozen

from midiflow.edit import arranging, cutting, joining, notes, overlaying, speed, written_players
from midiflow.edit import tracks as track_edits
from midiflow.edit.arranging import BarList
from midiflow.edit.conversions import in_beats
from midiflow.edit.quantize import quantize
from midiflow.edit.tracks import Selection, Tracks, everything, select
from midiflow.edit.written_players import (
    renumbered_tracks,
    under_its_title,
    with_credits_of,
    with_same_players,
)
from midiflow.edit.written_splice import arranged, excerpt_of, silence, spliced_notation
from midiflow.errors import notify
from midiflow.music.bars import SLACK, bar_length
from midiflow.music.messages import CHANNELS
from midiflow.music.numbers import Number
from midiflow.notation.aligning import in_shared_bars
from midiflow.notation.model import Notation
from midiflow.notation.playing import matched_notes
from midiflow.piece.history import Edit, with_stated_meter
from midiflow.score.musics import Cut, Gain, Merge, Partition, Samples, Wave
from midiflow.score.partition import Node, Silence, Stretch, Transpose, Written
from midiflow.score.size import leaves
from midiflow.song.overview import bar_numbers
from midiflow.song.song import Song

if TYPE_CHECKING:
    from midiflow.piece.piece import Piece

_SAME_SECONDS = 0.002


@frozen
class Transposing(Edit):
    semitones: int
    only: Tracks | None
    fold: bool
    name = "transposing part of a track"

    def song(self, song: Song) -> Song:
        return notes.transpose(song, self.semitones, select(song, self.only), self.fold)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        if (chosen := select(before, self.only).players(before, written)) is None:
            return None
        return written_players.transposed(written, self.semitones, chosen)

    def music(self, piece: Piece) -> Written | None:
        is_plain = self.only is None and not self.fold
        return Transpose(self.semitones, piece.music) if is_plain else None

    def text(self, score: str) -> str | None:
        from midiflow.formats.oz.transposing import transposed_text

        return transposed_text(score, self.semitones) if self.only is None else None


@frozen
class Scaling(Edit):
    factor: Fraction
    only: Tracks | None

    def song(self, song: Song) -> Song:
        return notes.scale_velocity(song, self.factor, select(song, self.only))

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        return written

    def music(self, piece: Piece) -> Written | None:
        return Gain(self.factor, piece.music) if self.only is None else None


@frozen
class Quantizing(Edit):
    grid: Number
    only: Tracks | None
    name = "quantizing"
    counts_bars = True

    def song(self, song: Song) -> Song:
        return quantize(song, self.grid, select(song, self.only))

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        """It still holds if every note barely moved, or went to where it is written."""
        was, now = (song.grid.positions(song.notes["start"]) for song in (before, after))
        for note in matched_notes(written, before):
            if note.source >= 0 and np.isclose(now[note.source], float(note.onset)):
                was[note.source] = now[note.source]
        return written if np.allclose(was, now, 0, float(SLACK) / 2) else None


@frozen
class ChangingNotes(Edit):
    """The notes of a table in place of the song's. It is made once, since a table may change."""

    changed: Song
    name = "changing notes"
    counts_bars = True

    def song(self, song: Song) -> Song:
        return self.changed

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        was, now = (np.sort(one.notes[["track", "key", "start", "end"]]) for one in (before, after))
        return written if np.array_equal(was, now) else None


@frozen
class ChangingProgram(Edit):
    instrument: str | int
    only: Tracks | None
    name = "a new instrument for part of a track"

    def song(self, song: Song) -> Song:
        return notes.set_program(song, self.instrument, select(song, self.only))

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        if (chosen := select(before, self.only).players(before, written)) is None:
            return None
        program, is_kit = notes.as_program(self.instrument)
        return written_players.with_program(written, program, is_kit, chosen)


@frozen
class KeepingTracks(Edit):
    tracks: Tracks
    drops: bool = False
    name = "keeping part of a track"
    takes_part = True

    def _kept(self, song: Song) -> Selection:
        return ~select(song, self.tracks) if self.drops else select(song, self.tracks)

    def song(self, song: Song) -> Song:
        return track_edits.keep_tracks(song, self._kept(song))

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        kept = self._kept(before)
        if (chosen := kept.players(before, written)) is None:
            return None
        numbers = (np.cumsum(track_edits.remaining_tracks(before, kept)) - 1).clip(0).tolist()
        return renumbered_tracks(written_players.with_players(written, chosen), numbers)


@frozen
class KeepingChannels(Edit):
    channels: tuple[int, ...]
    name = "keeping part of a track"
    takes_part = True

    def song(self, song: Song) -> Song:
        return track_edits.keep_channels(song, self.channels)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        kept = Selection(everything(before).chosen & np.isin(range(CHANNELS), self.channels))
        chosen = kept.players(before, written)
        return None if chosen is None else written_players.with_players(written, chosen)


@frozen
class Stretching(Edit):
    factor: Fraction
    moves_time = True

    def song(self, song: Song) -> Song:
        return speed.stretch(song, self.factor)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        return written_players.stretched(written, self.factor)

    def music(self, piece: Piece) -> Written:
        return Stretch(self.factor, piece.music)


@frozen
class SettingTempo(Edit):
    bpm: Fraction
    moves_time = counts_bars = True

    def song(self, song: Song) -> Song:
        return speed.stretch(song, speed.opening_bpm(song) / self.bpm)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        return written_players.at_bpm(written, self.bpm)

    def music(self, piece: Piece) -> Written:
        return Stretch(speed.opening_bpm(piece.timing()) / self.bpm, piece.music)


@frozen
class Cutting(Edit):
    start: Fraction
    finish: Fraction | None
    moves_time = True

    def song(self, song: Song) -> Song:
        return cutting.cut(song, self.start, self.finish)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        start = min(float(self.start), before.seconds)
        ticks = np.rint(before.tempo.tick_at([start, start + after.seconds])).astype(int).tolist()
        return spliced_notation([excerpt_of(written, before, *ticks)])

    def music(self, piece: Piece) -> Node:
        length = piece.exact_seconds()
        cutting.check_cut(self.start, self.finish, length)
        finish = length if self.finish is None else min(self.finish, length)
        return Cut(min(self.start, length), finish, piece.music)


@frozen
class Trimming(Edit):
    moves_time = True

    def song(self, song: Song) -> Song:
        return cutting.trim(song)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        return spliced_notation([excerpt_of(written, before, *cutting.sounding_span(before))])

    def music(self, piece: Piece) -> Written:
        if any(isinstance(leaf, Wave | Samples) for leaf in leaves(piece.music)):
            notify("not trimmed: the piece has waves or samples, which are no notes")
            return piece.music
        song = piece.timing()
        start, finish = song.microseconds(np.array(cutting.sounding_span(song))).tolist()
        return Cutting(Fraction(start, 10**6), Fraction(finish, 10**6)).music(piece)


@frozen
class Shifting(Edit):
    milliseconds: Fraction
    moves_time = True

    def song(self, song: Song) -> Song:
        return cutting.shift(song, self.milliseconds)

    def with_bars(self, song: Song) -> Song:
        """A short lead-in is bar 0, also before an upbeat, where meters alone cannot say so."""
        moved = self.song(with_stated_meter(song))
        lead, bars = Fraction(moved.end - song.end, song.division), moved.bars
        is_short = 0 < lead < bar_length(*bars.meters[0]) and moved.grid.anchors is None
        if song.bars.upbeat and is_short and not bars.upbeat:
            return evolve(moved, barring=evolve(moved.grid, bars=bars.after_pickup(lead)))
        return moved

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        if self.milliseconds < 0:
            return Cutting(-self.milliseconds / 1000, None).notation(written, before, after)
        if before.grid.anchors is not None:  # found beats begin after any silence
            return written
        lead = silence(written, written.bars[0], Fraction(after.end - before.end, after.division))
        return spliced_notation([lead, excerpt_of(written, before, 0, before.end)])

    def music(self, piece: Piece) -> Written:
        if self.milliseconds >= 0:
            return [Partition([Silence(self.milliseconds / 1000)]), *piece.music]
        self.song(piece.timing())  # refuses to lose a note
        return Cutting(-self.milliseconds / 1000, None).music(piece)


@frozen
class ArrangingBars(Edit):
    bars: BarList
    moves_time = counts_bars = keeps_bars = True

    def song(self, song: Song) -> Song:
        return arranging.arrange_bars(song, self.bars)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        return arranged(written, arranging.bar_excerpts(before, self.bars))

    def music(self, piece: Piece) -> Written:
        parts = []
        for excerpt in arranging.bar_excerpts(piece.timing(), self.bars):
            times = excerpt.song.tempo.rounded([excerpt.start, excerpt.end], 10**6).tolist()
            start, finish = (Fraction(time, 10**6) for time in times)
            heard = start if excerpt.is_gap else max(start, min(finish, piece.exact_seconds()))
            parts += [Cutting(start, heard).music(piece)] if heard > start else []
            parts += [Partition([Silence(finish - heard)])] if finish > heard else []
        return parts


@frozen
class _Uniting(Edit):
    """An edit that takes in other pieces."""

    others: tuple[Piece, ...]
    moves_time = True

    def unite(self, songs: list[Song]) -> Song:
        raise NotImplementedError

    def pieces(self) -> tuple[Piece, ...]:
        return self.others

    def song(self, song: Song) -> Song:
        return self.unite([song, *(piece.song() for piece in self.others)])

    def with_bars(self, song: Song) -> Song:
        songs = [song, *(piece.barred() for piece in self.others)]
        return self.unite(list(map(with_stated_meter, songs)))

    def _sides(self, written: Notation, song: Song) -> tuple[list[Notation], list[Song]]:
        notations = [written, *(piece.notation_in_tracks() for piece in self.others)]
        return notations, [song, *(piece.barred() for piece in self.others)]


@frozen
class Joining(_Uniting):
    def unite(self, songs: list[Song]) -> Song:
        return joining.concatenate(songs)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation:
        notations, songs = self._sides(written, before)
        notations[1:] = [under_its_title(one) if one.bars else one for one in notations[1:]]
        tracks = joining.joined_tracks(list(map(in_beats, songs)))
        notations_alike = with_same_players(list(map(renumbered_tracks, notations, tracks)))
        parts = zip(notations_alike, songs, strict=True)
        excerpts = [excerpt_of(part, song, 0, song.end) for part, song in parts]
        return with_credits_of(spliced_notation(excerpts), notations)

    def music(self, piece: Piece) -> Written:
        return [part for each in (piece, *self.others) for part in each.music]


@frozen
class Overlaying(_Uniting):
    name = "an overlay in another tempo or meter"

    def unite(self, songs: list[Song]) -> Song:
        return overlaying.overlay(songs)

    def notation(self, written: Notation, before: Song, after: Song) -> Notation | None:
        notations, songs = self._sides(written, before)
        tracks = overlaying.overlaid_tracks(list(map(in_beats, songs)))
        if max(map(max, tracks)) + 1 != len(after.track_ends) or not all(
            _keeps_time_with(song, after) for song in songs
        ):
            return None
        united = in_shared_bars(list(map(renumbered_tracks, notations, tracks)))
        return with_credits_of(united, notations)

    def music(self, piece: Piece) -> Written:
        return Merge((1, each.music) for each in (piece, *self.others))


def _keeps_time_with(song: Song, other: Song) -> bool:
    """Whether each bar of a song starts when that of another does."""
    bars = np.arange(song.bars.first, bar_numbers(song).stop)
    times = (one.tempo.time_at(one.grid.bar_starts(bars)) for one in (song, other))
    return bool(np.abs(np.subtract(*times)).max(initial=0) < _SAME_SECONDS)
