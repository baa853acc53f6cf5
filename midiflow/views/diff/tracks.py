"""What happened to a track as a whole: added, removed, transposed, louder or softer."""

from collections import Counter
from collections.abc import Iterator
from operator import eq
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.errors import counted
from midiflow.music.alignment import Pairs, align
from midiflow.music.arrays import Indices, Integers
from midiflow.song.song import Song
from midiflow.song.tables import Notes
from midiflow.views.diff.timeline import NEW, OLD, Change, track_label

_FEWEST_NOTES, _LOUDEST = 3, 127
Songs = tuple[Song, Song]
TrackRows = tuple[list[Indices], list[Indices]]  # of each side, each track's notes


class TrackChanges(NamedTuple):
    """The changes, and the songs without them. `lone` are the tracks that only one side has."""

    changes: list[Change]
    songs: Songs
    lone: tuple[set[int], set[int]]


def track_changes(old: Song, new: Song) -> TrackChanges:
    songs, rows = (old, new), (_rows(old), _rows(new))
    pairs = _paired(songs, rows)
    lone = _lone(songs, rows, pairs, OLD), _lone(songs, rows, pairs, NEW)
    changes = [
        Change(track, -1, f"{track_label(songs[side], track)} {verb} ({counted(count, 'note')})")
        for side, verb in ((OLD, "removed"), (NEW, "added"))
        for track in sorted(lone[side])
        if (count := len(rows[side][track]))
    ]
    notes, alike = old.notes.copy(), list(_same_rhythm(songs, rows, pairs))
    for column in ("key", "velocity"):
        for tracks, text in _changed_alike(column, songs, rows, alike):
            label = track_label(old, tracks[0][OLD]) if len(tracks) == 1 else "all tracks"
            changes.append(Change(tracks[0][OLD], -1, f"{label}: {text}"))
            for before, after in tracks:
                notes[column][rows[OLD][before]] = new.notes[column][rows[NEW][after]]
    kept = [
        evolve(song, notes=own[~np.isin(own["track"], list(tracks))])
        for song, own, tracks in zip(songs, (notes, new.notes), lone, strict=True)
    ]
    return TrackChanges(changes, (kept[OLD], kept[NEW]) if changes else songs, lone)


def _rows(song: Song) -> list[Indices]:
    """Each track's notes, in an order that no transposition changes."""
    notes = song.notes
    order = np.lexsort([notes[name] for name in ("end", "key", "channel", "start", "track")])
    return np.split(order, notes["track"][order].searchsorted(range(1, len(song.track_ends))))


def _paired(songs: Songs, rows: TrackRows) -> Pairs:
    marks = [
        [
            (name, frozenset(song.parts[own].tolist()), song.notes["key"][own].tobytes())
            for name, own in zip(song.track_names, tracks, strict=False)
        ]
        for song, tracks in zip(songs, rows, strict=True)
    ]
    if len(marks[OLD]) == len(marks[NEW]):
        return [(track, track) for track in range(len(marks[OLD]))]

    def likeness(before: int, after: int) -> float:
        return float(sum(map(eq, marks[OLD][before], marks[NEW][after]))) / 3

    return align(marks[OLD], marks[NEW], likeness)


def _lone(songs: Songs, rows: TrackRows, pairs: Pairs, side: int) -> set[int]:
    """The tracks whose notes the other song lacks, and has not merely put elsewhere."""
    own, other = songs[side], songs[1 - side]
    partners = {pair[side]: rows[1 - side][pair[1 - side]] for pair in pairs}
    tracks = {track for track in range(len(own.track_ends)) if not len(partners.get(track, ()))}
    suspects = [track for track in tracks if len(rows[side][track])]
    if not suspects or not len(other):
        return set()
    missing = Counter(_pitches(own.notes)) - Counter(_pitches(other.notes))
    return {
        track
        for track in suspects
        if 2 * (Counter(_pitches(own.notes[rows[side][track]])) & missing).total()
        > len(rows[side][track])
        and len(rows[side][track]) < len(own)
    }


def _pitches(notes: Notes) -> list[int]:
    return list((notes["channel"].astype(int) * 128 + notes["key"]).tolist())


def _same_rhythm(songs: Songs, rows: TrackRows, pairs: Pairs) -> Iterator[tuple[int, int]]:
    old, new = songs
    for before, after in pairs:
        ours, theirs = old.notes["start"][rows[OLD][before]], new.notes["start"][rows[NEW][after]]
        if len(ours) and np.array_equal(ours * new.division, theirs * old.division):
            yield before, after


def _changed_alike(
    column: str, songs: Songs, rows: TrackRows, pairs: Pairs
) -> list[tuple[Pairs, str]]:
    """The tracks in which a column changed all one way, and how."""

    def told(some: Pairs) -> str | None:
        own = [np.concatenate([rows[side][pair[side]] for pair in some]) for side in (OLD, NEW)]
        before, after = (songs[side].notes[column][own[side]].astype(int) for side in (OLD, NEW))
        return _transposition(before, after) if column == "key" else _level(before, after)

    old = songs[OLD]
    counted_notes = ~old.drums if column == "key" else np.ones(len(old), bool)
    found = [([pair], text) for pair in pairs if (text := told([pair]))]
    changed = [pair for (pair,), _ in found]
    is_of_all = sum(len(rows[OLD][before]) for before, _ in changed) >= counted_notes.sum()
    if changed and is_of_all and (text := told(changed)):
        # The rest of the comparison tells of one step for all notes.
        return [] if column == "key" or "%" not in text else [(changed, text)]
    return found


def _transposition(before: Integers, after: Integers) -> str | None:
    steps = after - before
    step = int(np.median(steps))
    is_folded = ((steps - step) % 12 == 0).all() and (steps == step).mean() > 0.5
    if len(steps) < _FEWEST_NOTES or not step or not (is_folded and steps.all()):
        return None
    return f"transposed {'up' if step > 0 else 'down'} {counted(abs(step), 'semitone')}"


def _level(before: Integers, after: Integers) -> str | None:
    """All velocities moved by one step or by one factor, as far as their range allows."""
    is_free = (after > 1) & (after < _LOUDEST)
    ours, theirs = (before[is_free], after[is_free]) if is_free.any() else (before, after)
    if len(before) < _FEWEST_NOTES or (ours != theirs).mean() < 0.5:
        return None
    way, step = "louder" if after.sum() > before.sum() else "softer", theirs[0] - ours[0]
    if ((before + step).clip(1, _LOUDEST) == after).all():
        return f"{way}, by {abs(step)} in velocity"
    factor = theirs.sum() / ours.sum()
    if (np.abs((before * factor).clip(1, _LOUDEST) - after) < 1.5).all():
        return f"{way}, by {abs(factor - 1):.0%} in velocity"
    return None
