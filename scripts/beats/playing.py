"""Play an excerpt of a piece as some pianist might: made-up rubato, touch and slips.

The ranges are guesses at what players do, wide enough to hold both strict and free playing.
"""

import numpy as np
from numpy.random import Generator

from midiflow.analyse.beats.features import PlayedNotes, PlayedOnsets, smoothed
from midiflow.music.arrays import Floats
from scripts.beats.pieces import LabelledPiece, together
from scripts.beats.textures import with_drums, with_figures

STEPS_A_BEAT = 12  # of the tempo curve
FIGURED = 0.36  # of the scores
DRUMMED = 0.25  # of the excerpts in strict time
DRUM_SWAPS = ((42, 51), (22, 42), (38, 37), (44, 42))


def played(piece: LabelledPiece, rng: Generator, most_notes: int) -> LabelledPiece:
    """An excerpt with new timing and touch, and at times a new texture."""
    piece = _excerpt(piece, rng, most_notes)
    is_score = piece.style in ("song", "quartet")
    if is_score and rng.random() < FIGURED:
        piece = with_figures(piece, rng)
    freedom = rng.choice([0.15, 0.5, 0.9, 1.5], p=[0.15, 0.33, 0.32, 0.2])
    if not is_score:
        freedom *= rng.choice([0.0, 0.2, 0.8])
    notes = piece.notes
    if is_score:
        notes = notes._replace(velocity=_velocities(piece, rng))
    written, heard = _time_map(piece, rng, freedom)
    start, end, beats = (np.interp(x, written, heard) for x in (*notes[:2], piece.beats))
    notes = notes._replace(start=start, end=end)
    if is_score:
        notes = _unevenly(_articulated(notes, piece, rng), rng, freedom)
    notes = _with_slips(_transposed(notes, rng), rng)
    piece = piece._replace(notes=notes, tracks=np.zeros(len(notes.key), int), beats=beats)
    if freedom < 0.2 and rng.random() < DRUMMED:
        return with_drums(piece, rng, alone=piece.style == "drums" or rng.random() < 0.2)
    return piece


def _excerpt(piece: LabelledPiece, rng: Generator, most_notes: int) -> LabelledPiece:
    tracks = np.unique(piece.tracks)
    if piece.style == "song" and rng.random() < 0.45:
        tracks = tracks[-2:]  # the piano alone
    elif piece.style in ("quartet", "pop") and len(tracks) > 2 and rng.random() < 0.4:
        tracks = rng.choice(tracks, rng.integers(2, len(tracks)), replace=False)
    elif piece.style != "drums" and rng.random() < 0.06:
        tracks = tracks[:1]  # the tune alone
    rows = np.flatnonzero(np.isin(piece.tracks, tracks))
    first = rng.integers(max(len(rows) - most_notes, 0) + 1)
    rows = rows[first : first + most_notes]
    # One key cannot be struck twice at once.
    strokes = np.rint(piece.notes.start[rows] * 200) * 128 + piece.notes.key[rows]
    rows = rows[np.unique(strokes, return_index=True)[1]]
    notes = piece.notes.at(rows)
    low, high = np.searchsorted(piece.beats, [notes.start.min(), notes.end.max()])
    kept = slice(max(low - 2, 0), high + 2)
    labels = piece.beats[kept], piece.places[kept], piece.counts[kept], piece.compound[kept]
    return LabelledPiece(piece.name, piece.style, notes, piece.tracks[rows], *labels)


def _wander(rng: Generator, places: Floats, span: float) -> Floats:
    """Noise of about unit size that changes over `span`."""
    knots = np.arange(places.min() - span * rng.random(), places.max() + span, span)
    return np.interp(places, knots, rng.normal(0, 1.2, len(knots)))


def _tempo_factor(piece: LabelledPiece, rng: Generator) -> float:
    """How much slower to play. Piano music runs faster than songs do."""
    if piece.style in ("pop", "drums"):
        return float(np.exp(rng.normal(0, 0.13)))
    factor = np.exp(rng.normal(-0.05, 0.22))
    gaps = np.diff(np.unique(piece.notes.start.round(2)))
    usual_gap = np.median(gaps) if len(gaps) else 1.0
    if usual_gap > 0.16 and rng.random() < 0.25:
        factor *= 0.72
    period = np.median(np.diff(piece.beats))
    return float(np.clip(max(factor, 0.065 / usual_gap), 0.2 / period, 2.4 / period))


def _time_map(piece: LabelledPiece, rng: Generator, freedom: float) -> tuple[Floats, Floats]:
    """Written seconds and the seconds at which they are heard."""
    count = len(piece.beats)
    places = np.arange((count - 1) * STEPS_A_BEAT + 1) / STEPS_A_BEAT
    written = np.interp(places, np.arange(count), piece.beats)
    places, beat = places[:-1], places[:-1].astype(int)
    sizes = ((0.4, 0.06), (1.3, 0.06), (4, 0.06), (14, 0.06), (60, 0.07))
    slowing = sum(size * rng.uniform(0.4, 1.3) * _wander(rng, places, span) for span, size in sizes)
    # The habits of this player: some beats of the bar, and the edges of each beat, are broader.
    slowing += rng.normal(0, 0.035, 12)[piece.places[beat] % 12]
    slowing += rng.uniform(-0.02, 0.1) * np.cos(2 * np.pi * (places - rng.uniform(0, 0.15)))
    downbeats = np.flatnonzero(piece.places == 0)
    for downbeat in downbeats[rng.random(len(downbeats)) < 0.17]:  # phrases end
        end = downbeat * STEPS_A_BEAT + rng.choice([0, 0, STEPS_A_BEAT])
        before = slowing[max(end - int(rng.uniform(0.5, 5) * STEPS_A_BEAT), 0) : end]
        before += rng.exponential(0.25) * np.linspace(0, 1, len(before)) ** 2
    slowing[np.maximum(downbeats * STEPS_A_BEAT - 1, 0)] += rng.exponential(0.2, len(downbeats))
    # Long notes and rests are cut short or held.
    starts = np.unique(piece.notes.start)
    gap = np.searchsorted(starts, written[:-1] + 1e-3)
    lengths = np.diff(starts, prepend=starts[0], append=starts[-1])
    slowing += ((lengths > 0.9) * rng.normal(0, 0.14, len(lengths)))[gap]
    # Most players soften the contrast of long and short notes; some sharpen it.
    contrast = np.log(lengths.clip(0.08, 1.2))
    slowing -= rng.uniform(-0.08, 0.25) * (contrast - smoothed(contrast, 5))[gap]
    spans = (
        np.diff(written) * np.exp(np.minimum(freedom * slowing, 1.5)) * _tempo_factor(piece, rng)
    )
    heard = np.concatenate([[0], np.cumsum(spans)])
    margin = 100.0  # for notes outside the labelled beats
    written, heard = (np.r_[x[0] - margin, x, x[-1] + margin] for x in (written, heard))
    return written, heard


def _velocities(piece: LabelledPiece, rng: Generator) -> Floats:
    notes = piece.notes
    if rng.random() < 0.06:
        return np.full(len(notes.key), 80.0)
    onsets = PlayedOnsets(notes)
    onset = np.searchsorted(onsets.notes.start[onsets.firsts], notes.start, "right") - 1
    is_top = notes.key == onsets.most(onsets.notes.key)[onset]
    place = np.interp(notes.start, piece.beats, np.arange(len(piece.beats)))
    beat = np.rint(place).astype(int)
    on_beat = np.abs(place - beat) < 0.02
    accents = on_beat * (1.0 + 0.8 * (piece.places[beat] == 0)) + 0.4 * (
        np.abs(place % 1 - 0.5) < 0.02
    )
    lengths = np.log(np.clip(notes.end - notes.start, 0.08, 1.5))
    velocity = (
        62
        + rng.uniform(0.1, 0.7) * (notes.velocity - notes.velocity.mean())
        + rng.uniform(2, 8) * _wander(rng, place, 6)
        + rng.uniform(1, 4) * _wander(rng, place, 1)
        + rng.uniform(0, 0.5) * (notes.key - 62)
        + rng.uniform(0, 10) * (is_top & (onsets.sizes[onset] > 1))
        + rng.uniform(0, 7) * (lengths - lengths.mean())
        + rng.uniform(-0.5, 4) * accents
        + rng.normal(0, rng.uniform(3, 7), len(place))
    )
    return np.asarray(np.clip(velocity, 5, 127))


def _articulated(notes: PlayedNotes, piece: LabelledPiece, rng: Generator) -> PlayedNotes:
    """Keys are let go early, above all under the pedal, or overlap the next."""
    lengths, count = notes.end - notes.start, len(notes.key)
    if rng.random() < 0.08:
        return notes
    mood = _wander(rng, notes.start + 1000.0 * piece.tracks, 4.0)
    detached = mood + rng.normal(0, 0.5, count) > rng.uniform(-1.2, 2.0)
    short = rng.uniform(0.05, 0.2) * (lengths / 0.25) ** rng.uniform(0.1, 0.7)
    legato = lengths * rng.uniform(0.8, 1.05) + rng.uniform(-0.02, 0.04)
    lengths = np.where(detached, np.minimum(short, lengths), legato)
    lengths = np.maximum(lengths, 0.04) * np.exp(rng.normal(0, rng.uniform(0.1, 0.38), count))
    held = rng.random(count) < rng.uniform(0, 0.05)
    return notes._replace(end=notes.start + lengths * np.where(held, 2.2, 1))


def _unevenly(notes: PlayedNotes, rng: Generator, freedom: float) -> PlayedNotes:
    """Chords come early or late and not quite together; the loud note leads; some are rolled."""
    times, chord, sizes = np.unique(notes.start.round(3), return_inverse=True, return_counts=True)
    height = notes.key - (np.bincount(chord, notes.key) / sizes)[chord]
    force = notes.velocity - (np.bincount(chord, notes.velocity) / sizes)[chord]
    rolled = rng.random(len(sizes)) < rng.uniform(0, 0.05) * freedom
    # There is more time to part the hands in slow music.
    room = np.clip(smoothed(np.diff(times, prepend=times[0]), 6) / 0.25, 0.8, 1.7)[chord]
    shift = room * (
        rng.normal(0, rng.uniform(0.002, 0.011), len(sizes))[chord]
        + rng.normal(0, rng.uniform(0.003, 0.011), len(chord)) * (0.6 + 0.5 * freedom)
        - rng.uniform(0, 0.0014) * force
        + (rolled * rng.uniform(0.001, 0.005, len(sizes)))[chord] * height
    )
    return notes._replace(start=notes.start + shift, end=notes.end + shift)


def _transposed(notes: PlayedNotes, rng: Generator) -> PlayedNotes:
    keys = notes.key.copy()
    if notes.is_drum.all():
        for one, other in DRUM_SWAPS:
            if rng.random() < 0.2:
                keys[keys == one] = other
        velocity = notes.velocity * rng.uniform(0.7, 1.2) + rng.normal(0, 5, len(keys))
        kept = (keys != rng.choice(keys)) | (rng.random() < 0.7) | (len(np.unique(keys)) < 4)
        return notes._replace(key=keys, velocity=np.clip(velocity, 1, 127)).at(kept)
    if rng.random() < 0.3:  # the hands lie further apart
        keys += 12 * (keys > rng.integers(58, 72))
    return notes._replace(key=np.clip(keys + rng.integers(-7, 7), 12, 120))


def _with_slips(notes: PlayedNotes, rng: Generator) -> PlayedNotes:
    """Some notes are missed, and some neighbours brushed."""
    count = len(notes.key)
    extra = notes.at(rng.random(count) < rng.uniform(0, 0.015))
    start = extra.start + rng.normal(-0.03, 0.06, len(extra.key))
    keys = extra.key + rng.choice([-2, -1, 1, 2], len(start)) * ~extra.is_drum
    extra = PlayedNotes(start, start + 0.06, keys, extra.velocity * 0.7, extra.is_drum)
    kept = notes.at(rng.random(count) >= rng.uniform(0, 0.04))
    return together(kept, extra)
