"""Choose where a song's beats come from: its ticks, its notes, or a table."""

import os
from fractions import Fraction

import numpy as np
from attrs import evolve

from midiflow.analyse.beats.fit import PLACEHOLDER_METER, follows_grid, keeps_stated_tempo
from midiflow.analyse.beats.hint import Hint, HintLike, as_hint
from midiflow.analyse.pickup import find_pickup
from midiflow.errors import MidiflowError, quoted, suggestion, warn
from midiflow.files import PathName
from midiflow.music.bars import Bars, bar_length, beat_length
from midiflow.music.numbers import ZERO
from midiflow.song.grid import Grid
from midiflow.song.song import Song

SOURCES = ("auto", "file", "find")
SAME_TEMPO = 0.08  # a hinted tempo this near the file's speaks of the file's beats
CREDIBLE_TEMPI = (40, 200)  # bpm; a file that states another is not counting its music's beats


def barred(song: Song, beats: PathName = "auto", hint: HintLike = None) -> Song:
    """The song with the music's beats and bars as its `grid`; no note or message changes.

    `beats` is auto, file, find or the path of a table; `hint` is like "bpm=96,meter=3/4,pickup=1".

    >>> from midiflow import Piece
    >>> barred(Piece(["a", "b", "c"]).song(), "file", "meter=3/4,pickup=1").bars.upbeat
    Fraction(1, 1)
    """
    grid = _grid(song, beats, as_hint(hint))
    return song if grid is None else evolve(song, barring=grid)


def _grid(song: Song, beats: PathName, hint: Hint) -> Grid | None:
    """None leaves the song as it is."""
    if beats == "file":
        if hint.bpm:
            warn("the file's own beats take no hint of bpm")
        return _hinted_grid(song, hint) if hint.meter or hint.pickup is not None else None
    was_asked = beats == "find" or hint != Hint()
    if beats == "auto":
        if hint == Hint() and (song.barring or song.origins):
            return None
        if not _needs_tracking(song, hint):
            return _own_grid(song, hint)
        hint = _with_stated_tempo(song, hint)
    from midiflow.analyse.beats import finding

    if beats in SOURCES:
        return finding.found_grid(song, hint, was_asked)
    _check_table(beats)
    return finding.table_grid(song, beats, hint)


def _needs_tracking(song: Song, hint: Hint) -> bool:
    if hint.bpm and len(song) and abs(hint.bpm / _stated_bpm(song, hint) - 1) > SAME_TEMPO:
        return True
    return not song.origins and not follows_grid(song)


def _stated_bpm(song: Song, hint: Hint) -> float:
    """The file's usual tempo, in beats of the hinted meter or else its own."""
    beat = beat_length(*(hint.meter or song.bars.meters[0])) * song.division
    starts = song.notes["start"]
    lengths = song.tempo.time_at(starts + float(beat)) - song.tempo.time_at(starts)
    return 60 / float(np.median(lengths))


def _with_stated_tempo(song: Song, hint: Hint) -> Hint:
    """Notes that are only shifted from their grid are counted at the file's tempo."""
    if hint.bpm or not keeps_stated_tempo(song):
        return hint
    bpm = _stated_bpm(song, hint)
    return hint._replace(bpm=bpm) if CREDIBLE_TEMPI[0] <= bpm <= CREDIBLE_TEMPI[1] else hint


def _own_grid(song: Song, hint: Hint) -> Grid | None:
    """The file's beats, with the bar lines moved only on a hint or for a clear reason."""
    bars = song.bars
    is_placeholder = bars.meters == [PLACEHOLDER_METER] and not hint.meter
    is_new_meter = hint.meter not in (None, bars.meters[0]) and hint.pickup is None
    if is_placeholder or (is_new_meter and not song.origins):
        from midiflow.analyse.beats.finding import grid_with_found_bars

        if grid := grid_with_found_bars(song, hint):
            return grid
    if is_new_meter or hint.pickup is not None:
        return _hinted_grid(song, hint)
    pickup = ZERO if song.format == 2 else find_pickup(song)
    return Grid(bars.after_pickup(pickup), song.division) if pickup else None


def _hinted_grid(song: Song, hint: Hint) -> Grid:
    """The file's beats in one meter. The upbeat counts from the first note."""
    meter = hint.meter or song.bars.meters[0]
    line = ZERO
    if hint.pickup is not None:
        first = song.grid.position(int(song.notes["start"].min())) if len(song) else ZERO
        line = first + hint.pickup * beat_length(*meter)
        line = Fraction(round(line * 4), 4)  # players miss the sixteenth a little
    return Grid(Bars([(ZERO, *meter)], line % bar_length(*meter)), song.division)


def _check_table(path: object) -> None:
    """A mistyped source should not read as a missing file."""
    if not isinstance(path, str | os.PathLike) or (
        str(path).isalpha() and not os.access(path, os.F_OK)
    ):
        advice = suggestion(str(path), SOURCES)
        raise MidiflowError(f"beats are auto, file, find or a CSV file, not {quoted(path)}{advice}")
