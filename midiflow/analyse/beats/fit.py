"""Whether a song's notes follow the grid of its ticks, however humanly.

Each note is a unit vector whose angle is its place within a subdivision of the quarter note. Notes
that keep to the subdivision have a mean near 1; notes played without a click, near 0.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from midiflow.music.arrays import Ticks
from midiflow.music.messages import METER
from midiflow.music.tempo import DEFAULT_TEMPO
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
