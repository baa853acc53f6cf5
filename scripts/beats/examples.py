"""Batches for training: the features of played excerpts, and what the network should say."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from midiflow.analyse.beats.features import (
    ON_THE_BEAT,
    PlayedOnsets,
    beat_features,
    features,
    hint_features,
    nearest,
)
from midiflow.analyse.beats.network import PERIODS, PLACES
from midiflow.music.arrays import Floats
from scripts.beats.pieces import LabelledPiece
from scripts.beats.playing import played

SHARES = {"song": 0.6, "quartet": 0.25, "pop": 0.09, "drums": 0.06}
EXCERPT_NOTES = 1800
POOL = 400  # excerpts kept to draw from; making one costs as much as learning from it
FRESH_A_BATCH = 2
HINTED = 0.25
LABELS = ("time", "beat", "downbeat", "compound", "phase", "period", "place", "count", "known")


def labels(piece: LabelledPiece, times: Floats) -> Floats:
    """The columns of `LABELS` for onsets at `times`. Place is -1 in irregular bars."""
    beats = piece.beats
    position = np.interp(times, beats, np.arange(len(beats)))
    closest = nearest(times, beats)
    is_hit = np.abs(times[closest] - beats) < ON_THE_BEAT
    position[closest[is_hit]] = np.flatnonzero(is_hit)
    is_beat = np.isin(np.arange(len(times)), closest[is_hit])
    beat = position.astype(int)
    period = np.diff(beats)[np.minimum(beat, len(beats) - 2)].clip(PERIODS[0], PERIODS[-1])
    counts, places = piece.counts[beat], piece.places[beat]
    place = np.where(counts == 0, -1, len(PLACES))
    for index, (count, number) in enumerate(PLACES):
        place[(counts == count) & (places == number)] = index
    known = (times > beats[0] - ON_THE_BEAT) & (times < beats[-1] + ON_THE_BEAT)
    is_downbeat = is_beat & (places == 0)
    columns = times, is_beat, is_downbeat, piece.compound[beat], position % 1, period, place
    return np.column_stack([*columns, counts, known]).astype(np.float32)


def batches(
    pieces: list[LabelledPiece], rng: Generator, size: int, length: int, by_beat: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Endless pairs of features and labels, each `size` by `length` onsets or beats by columns."""
    styles = np.array([piece.style for piece in pieces])
    chances = np.array([len(piece.tracks) for piece in pieces]) ** 0.7
    for style, share in SHARES.items():
        chances[styles == style] *= share / chances[styles == style].sum()

    def example() -> tuple[Floats, Floats]:
        piece = played(pieces[rng.choice(len(pieces), p=chances)], rng, EXCERPT_NOTES)
        onsets = PlayedOnsets(piece.notes)
        if not by_beat:
            return features(onsets), labels(piece, onsets.times)
        beats = _as_found(piece.beats, onsets.times, rng)
        return beat_features(onsets, features(onsets), beats), labels(piece, beats)

    pool = [example() for _ in range(POOL)]
    while True:
        pool = pool[FRESH_A_BATCH:] + [example() for _ in range(FRESH_A_BATCH)]
        crops = [_crop(pool[index], rng, length) for index in rng.choice(POOL, size, False)]
        yield np.stack([crop[0] for crop in crops]), np.stack([crop[1] for crop in crops])


def _as_found(beats: Floats, onsets: Floats, rng: Generator) -> Floats:
    """The beats as a search might find them: on onsets, with a few missed or added."""
    struck = onsets[nearest(onsets, beats)]
    beats = np.where(np.abs(struck - beats) < ON_THE_BEAT, struck, beats)
    slips = rng.choice([0, 0.01, 0.03])
    added = ((beats[1:] + beats[:-1]) / 2)[rng.random(len(beats) - 1) < slips]
    return np.unique(np.concatenate([beats[rng.random(len(beats)) >= slips / 2], added]))


def _crop(example: tuple[Floats, Floats], rng: Generator, length: int) -> tuple[Floats, Floats]:
    """`length` onsets, at times with a hint. A short excerpt is played again to fill them."""
    inputs, wanted = example
    first = rng.integers(max(len(inputs) - length, 0) + 1)
    rows = np.arange(first, first + length) % len(inputs)
    wanted = wanted[rows]
    column = dict(zip(LABELS, wanted.T, strict=True))
    period = float(np.median(column["period"]) * np.exp(rng.normal(0, 0.1)))
    count, compound = int(np.median(column["count"])), column["compound"].mean() > 0.5
    hints = hint_features(
        column["time"],
        period if rng.random() < HINTED else None,
        count if rng.random() < HINTED else 0,
        bool(compound),
    )
    return np.hstack([inputs[rows], hints]), wanted
