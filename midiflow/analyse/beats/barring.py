"""Where a song's beats come from: its ticks, its notes, or a table.

The ticks are kept if the notes follow them, however humanly. Each note is a unit vector whose angle
is its place within a subdivision of the quarter note. Notes that keep to the subdivision have a
mean near 1; notes played without a click, near 0. MIDI cannot state an upbeat, so one is looked for
too.
"""

import os
from fractions import Fraction
from functools import cache

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from midiflow.analyse.beats.hint import Hint, HintLike, as_hint
from midiflow.errors import MidiflowError, quoted, suggestion, warn
from midiflow.files import PathName
from midiflow.music.arrays import Ticks
from midiflow.music.bars import Bars, bar_length, beat_length, on_plain_grid
from midiflow.music.messages import METER
from midiflow.music.numbers import ZERO
from midiflow.music.tempo import DEFAULT_TEMPO
from midiflow.song.grid import Grid
from midiflow.song.song import Song

MOST_NOTES = 2000  # a sample of so many tells as much as all
_SCATTERED = (np.arange(MOST_NOTES) + np.sqrt(2) * np.arange(MOST_NOTES) ** 2 % 1) / MOST_NOTES
SUBDIVISIONS = (1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 24)  # of a quarter note
# Steady playing at 90, 150 or 180 bpm falls on the triplets or quintuplets of the default 120.
# These are its own beats and half beats, in cycles a quarter note.
OTHER_PULSES = (0.75, 1.5, 1.25, 2.5)
CYCLE, STEPS = 4, 192  # quarters after which all of those come round; steps of a quarter
EXACT, LOOSE, FAINT = 0.85, 0.25, 0.1
NEARLY_ALL = 0.95
CHANCE = 2.6  # over the root of the count of onsets: free playing passes once in a thousand
MOST_LAG = 0.07  # quarters by which a player may sit ahead of or behind the click
PLACEHOLDER_METER = (1, 4)  # written by programs that know the beats and not the bars
FEWEST_STEADY = 32  # different starts; fewer could keep to a tempo by chance


def follows_grid(song: Song) -> bool:
    """Whether the song's beats are those of its ticks."""
    starts = _sampled_starts(song)
    if not len(starts) or _strikes_its_quarters(starts, song.division):
        return True
    fits, others = _mean_vectors(starts, song.division)
    quarters, eighths = fits[1].real, fits[2].real
    has_default_tempo = _has_default_tempo(song)
    is_shifted = abs(fits[4]) >= EXACT and not _is_on_time(fits[4], 4)
    if is_shifted and song.bars.meters == [PLACEHOLDER_METER]:
        return False  # sixteenths that are a third of a beat late would pass for exact tuplets
    if has_default_tempo and max(quarters, eighths) < FAINT and others > 2 * FAINT:
        return False
    if max(fit.real for fit in fits.values()) >= EXACT or song.division < max(SUBDIVISIONS):
        return True
    onsets = 1 + np.count_nonzero(16 * np.diff(np.sort(starts)) > song.division)
    needed = max(LOOSE, CHANCE / np.sqrt(onsets))
    if has_default_tempo and quarters < 1.5 * FAINT and not song.metas(METER):
        return False  # nothing in the file speaks of a click
    if any(fit.real >= 2 * needed and abs(fit.imag) < FAINT for fit in fits.values()):
        return True
    # Steady playing that began between two beats fits too, but mostly on the weak sixteenths.
    return eighths > -2 * FAINT and any(
        abs(fit) >= needed and _is_on_time(fit, parts) for parts, fit in fits.items()
    )


def keeps_stated_tempo(song: Song) -> bool:
    """Whether the notes keep to a tempo that the file states, on its beats or shifted from them."""
    starts = _sampled_starts(song)
    if _has_default_tempo(song) or len(np.unique(starts)) < FEWEST_STEADY:
        return False
    return abs(_mean_vectors(starts, song.division)[0][4]) >= EXACT


def _sampled_starts(song: Song) -> Ticks:
    """At uneven steps, since every nth note of a steady run has a pulse of its own."""
    starts = song.notes["start"]
    if len(starts) <= MOST_NOTES:
        return starts
    return np.asarray(starts[np.unique((_SCATTERED * len(starts)).astype(np.intp))])


def _has_default_tempo(song: Song) -> bool:
    return bool((song.tempo.tempi == DEFAULT_TEMPO).all())


def _is_on_time(fit: complex, parts: int) -> bool:
    return bool(abs(np.angle(fit)) <= min(2 * np.pi * parts * MOST_LAG, np.pi / 2))


def _strikes_its_quarters(starts: Ticks, division: int) -> bool:
    """Whether the quarters that hold notes have one on their first tick, whatever their tuplets."""
    quarters, offsets = np.divmod(starts + 1, division)
    return len(np.unique(quarters[offsets <= 2])) >= NEARLY_ALL * len(np.unique(quarters))


def _mean_vectors(starts: Ticks, division: int) -> tuple[dict[int, complex], float]:
    """For each subdivision that the ticks can tell from chance; and the longest of other pulses."""
    steps = (2 * starts * STEPS + division) // (2 * division) % (CYCLE * STEPS)
    means = _circles() @ (np.bincount(steps, minlength=CYCLE * STEPS) / len(starts))
    fits = dict(zip(SUBDIVISIONS, means.tolist(), strict=False))
    fits = {parts: fit for parts, fit in fits.items() if parts <= max(4, division // 4)}
    return fits, float(np.abs(means[len(SUBDIVISIONS) :]).max())


@cache
def _circles() -> NDArray[np.complex128]:
    turns = np.outer(SUBDIVISIONS + OTHER_PULSES, np.arange(CYCLE * STEPS) / STEPS)
    return np.asarray(np.exp(2j * np.pi * turns))


_FEWEST_BARS, _LONGEST_BAR_BEATS = 4, 16
_CLEARLY_MORE = 1.35


def find_pickup(song: Song) -> Fraction:
    """The beats before the first full bar, where the notes leave no doubt; else 0.

    Bar lines moved by that much must cut through fewer notes, and start clearly longer ones.
    """
    (count, unit), notes = song.bars.meters[0], song.notes
    length = bar_length(count, unit)
    # With no meter there are no bars to move; whoever wrote changes of meter placed the bar lines.
    if not song.metas(METER) or len(song.bars.starts) > 1 or song.bars.upbeat:
        return ZERO
    starts, ends = notes["start"] / song.division, notes["end"] / song.division
    is_suspect = len(notes) and starts.min() == 0 and starts.max() >= _FEWEST_BARS * length
    is_suspect = is_suspect and on_plain_grid(notes["start"], song.division, False).mean() > 0.5
    # Music with drums comes from a sequencer, whose bars are right.
    if not is_suspect or length > _LONGEST_BAR_BEATS or song.drums.any():
        return ZERO

    def evidence(pickup: Fraction) -> tuple[int, float]:
        phase = (starts - float(pickup)) % float(length)
        cuts = int((phase + ends - starts > float(length) + 1 / 8).sum())
        return cuts, float(np.minimum(ends - starts, float(length))[phase == 0].sum())

    found = {Fraction(n, 4): evidence(Fraction(n, 4)) for n in range(max(1, int(4 * length)))}
    best = max(found, key=lambda pickup: found[pickup][1] - found[pickup][0] * float(length))
    (cuts, weight), (cuts_now, weight_now) = found[best], found[ZERO]
    return best if cuts < cuts_now and weight > _CLEARLY_MORE * weight_now else ZERO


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
