"""Add what songs and quartets lack: a pianist's running figures, and a drummer."""

from itertools import pairwise

import numpy as np
from numpy.random import Generator

from midiflow.analyse.beats.features import PlayedNotes
from midiflow.music.arrays import Floats, Integers, Mask
from scripts.beats.pieces import LabelledPiece, together

KICK, SNARE, RIM, CRASH = 36, 38, 37, 49
CYMBALS, TOMS = (42, 42, 22, 51, 51, 46, 43), (38, 38, 48, 45, 43)
DIVISIONS = {False: (2, 3, 4, 4, 4, 4, 4, 6, 6, 8, 8, 8, 12), True: (3, 3, 6, 6, 6, 6, 9, 12)}
NOTE_SECONDS = (0.07, 0.3)  # of a running figure


def with_figures(piece: LabelledPiece, rng: Generator) -> LabelledPiece:
    """In most passages, one part turns into broken chords or runs on the same harmony."""
    downbeats = np.flatnonzero(piece.places[:-1] == 0)
    edges = downbeats[:: rng.integers(3, 17)]
    division = 0
    for first, stop in pairwise(edges):
        beats = piece.beats[first : stop + 1]
        period = np.median(np.diff(beats))
        usual = DIVISIONS[bool(piece.compound[first])]
        choices = [n for n in usual if NOTE_SECONDS[0] < period / n < NOTE_SECONDS[1]]
        inside = (piece.notes.start > beats[0] - 1e-3) & (piece.notes.start < beats[-1] - 1e-3)
        if not choices or inside.sum() < 6 or rng.random() < 0.2:
            continue
        if division not in choices or rng.random() < 0.25:
            division = rng.choice(choices)
        track = rng.choice(piece.tracks[inside])
        part = inside & (piece.tracks == track)
        figure = _figure(piece.notes.at(inside), piece.notes.at(part), beats, division, rng)
        piece = _joined(piece, ~part | (rng.random() < 0.25), figure, track)
    return piece


def _figure(
    passage: PlayedNotes, part: PlayedNotes, beats: Floats, division: int, rng: Generator
) -> PlayedNotes:
    """Even notes, `division` to a beat, in a pattern that sets out from the part's own notes."""
    group = rng.choice([n for n in (2, 3, 4, 4, 4, 6, 8, 12) if division % n == 0])
    steps = np.arange((len(beats) - 1) * division + 1) / division
    times = np.interp(steps, np.arange(len(beats)), beats)
    is_run, is_low = rng.random() < 0.5, part.key.mean() < 58
    scale = np.argsort(np.bincount(passage.key % 12, minlength=12))[-7:]
    patterns = [_pattern(group, is_run, rng) for _ in range(rng.choice([1, 2, 6]) + is_run)]
    keys = []
    for time in times[:-1:group] + 0.01:
        sounding = passage.key[(passage.start < time) & (passage.end > time)]
        classes = np.zeros(12, bool)
        classes[sounding % 12] = True
        classes[scale] |= is_run or classes.sum() < 2
        ladder = np.flatnonzero(np.tile(classes, 10))
        struck = part.start[max(np.searchsorted(part.start, time) - 1, 0)]
        own = part.key[part.start == struck]
        rung = np.searchsorted(ladder, own.min() if is_low else own.max())
        keys.append(ladder.take(rung + patterns[rng.integers(len(patterns))], mode="clip"))
    start, key = times[:-1], np.concatenate(keys).clip(21, 108)
    velocity = np.interp(start, part.start, part.velocity)
    figure = PlayedNotes(start, times[1:], key, velocity, np.zeros(len(key), bool))
    return figure.at((np.arange(len(key)) % division > 0) | (rng.random() > 0.12))


def _pattern(length: int, is_run: bool, rng: Generator) -> Integers:
    """Steps up or down a scale or a chord, from 0."""
    up, direction, kind = np.arange(length), rng.choice([-1, 1, 1]), rng.random()
    if kind < 0.3:
        return np.asarray(direction * up)
    if kind < 0.55:
        return np.asarray(direction * np.minimum(up, length - up))
    if kind < 0.7 and not is_run:
        return np.resize([0, 2, 1, 2], length)  # an Alberti bass
    steps = rng.choice([-2, -1, -1, -1, 1, 1, 1, 2, 3], length)
    return np.asarray(np.cumsum(steps) - steps[0])


def with_drums(piece: LabelledPiece, rng: Generator, alone: bool) -> LabelledPiece:
    """A made-up groove of a bar or two, with fills and crashes, beside or instead of the notes."""
    division = 3 if np.median(piece.compound) or rng.random() < 0.12 else 4
    steps = np.arange((len(piece.beats) - 1) * division)
    beat, tick = np.divmod(steps, division)
    place, bar = piece.places[beat], np.cumsum(piece.places == 0)[beat]
    cell = (bar % rng.integers(1, 3) * 4 + place % 4) * division + tick

    def groove(chances: Floats) -> Mask:
        usual = rng.random(8 * division)[cell]
        is_varied = rng.random(len(steps)) < rng.uniform(0, 0.3)
        return np.where(is_varied, rng.random(len(steps)), usual) < chances

    on_beat, on_half = tick == 0, tick == 2
    backbeat, downbeat = on_beat & (place % 2 == 1), on_beat & (place == 0)
    phrase = rng.choice([2, 4, 4, 8])
    fill = (bar % phrase == phrase - 1) & (place >= piece.counts[beat] - rng.integers(0, 3))
    kick = np.select([downbeat, backbeat, on_beat, on_half], [0.95, 0.15, 0.55, 0.35], 0.15)
    cymbal = on_beat | (on_half & (rng.random() < 0.85)) | (rng.random() < 0.25)
    lines = (
        (KICK, groove(kick) & ~fill, 75),
        (rng.choice([SNARE, SNARE, RIM]), groove(np.where(backbeat, 0.92, 0.04)) & ~fill, 105),
        (SNARE, groove(~on_beat * rng.uniform(-0.1, 0.4)) & ~fill, 35),
        (rng.choice(CYMBALS), groove(0.96 * cymbal) & ~fill, 55 + rng.uniform(-5, 30) * on_beat),
        (44, (backbeat if rng.random() < 0.5 else on_beat) & (rng.random() < 0.3), 55),
        (rng.choice(TOMS, len(steps)), fill & (rng.random(len(steps)) < 0.85), 90),
        (CRASH, downbeat & (bar % phrase == 0) & (rng.random(len(steps)) < 0.6), 100),
    )
    swing = rng.choice([0, 0, rng.uniform(0, 0.08)]) * (tick % 2) * (division == 4)
    times = np.interp(steps / division + swing, np.arange(len(piece.beats)), piece.beats)
    piece = (
        piece._replace(notes=piece.notes.at(slice(0)), tracks=piece.tracks[:0]) if alone else piece
    )
    for key, struck, force in lines:
        start = times + rng.normal(0, 0.008, len(times))
        velocity = np.clip(force + rng.normal(0, 10, len(times)), 5, 127)
        keys, is_drum = np.broadcast_to(key, len(times)), np.ones(len(times), bool)
        line = PlayedNotes(start, start + 0.1, keys, velocity, is_drum).at(struck)
        piece = _joined(piece, slice(None), line, -1)
    return piece


def _joined(
    piece: LabelledPiece, kept: Mask | slice, added: PlayedNotes, track: int
) -> LabelledPiece:
    notes = together(piece.notes.at(kept), added)
    tracks = np.append(piece.tracks[kept], np.full(len(added.key), track))
    order = np.argsort(notes.start, kind="stable")
    return piece._replace(notes=notes.at(order), tracks=tracks[order])
