"""The changes to notes and to whole tracks, in words. What happened to many alike is said once."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from operator import eq
from typing import NamedTuple

import numpy as np
from attrs import evolve

from midiflow.errors import counted
from midiflow.music.alignment import Pairs, align
from midiflow.music.arrays import Floats, Indices, Integers, Mask, Table
from midiflow.music.gm import DRUMS
from midiflow.music.messages import CHANNELS
from midiflow.music.pitch import key_name
from midiflow.song.song import Song
from midiflow.song.tables import Notes
from midiflow.views.diff.pairing import Pairing
from midiflow.views.diff.timeline import ALL_TRACKS, BEAT, NEW, OLD, Change, track_label

# How many notes get a summary: a run that changed alike, or at all; any in one track; a run that
# was added or removed.
_ALIKE, _ANY, _SCATTERED, _MISSING = 6, 24, 40, 12
_GAP = 8  # a run may skip this many notes that did not change
_NAMED = 6
# For steps that are all up, all down, or mixed.
_WAYS = {
    "start": ("later", "earlier", "moved"),
    "length": ("longer", "shorter", "longer or shorter"),
    "key": ("transposed up", "transposed down", "changed in pitch by"),
}
_NOUNS = {"key": "pitch", "release": "release velocity", "timbre": "sound"}


def runs(breaks: Mask) -> Iterator[slice]:
    """The spans of a sequence, given whether it breaks after each item but the last."""
    edges = [0, *(np.flatnonzero(breaks) + 1).tolist(), len(breaks) + 1]
    return map(slice, edges, edges[1:])


class NoteChanges:
    def __init__(self, pairing: Pairing, timbres: Sequence[str], ignored: Collection[str]) -> None:
        self._pairing, self._timeline = pairing, pairing.timeline
        self._timbres, self._ignored = timbres, ignored
        self._steps = {aspect: steps.copy() for aspect, steps in pairing.steps.items()}
        old, new = (version.layout[0] for version in self._timeline.versions)
        self._side = NEW if old == 1 < new else OLD  # whose tracks name a pair
        self._tracks = (pairing.before, pairing.after)[self._side]["track"]

    def __iter__(self) -> Iterator[Change]:
        if (stretch := self._timeline.stretch) != 1:
            yield Change(ALL_TRACKS, -1, f"everything lasts {stretch:.5g} times as long")
        for aspect in self._steps:
            yield from self._wholesale(aspect)
            yield from self._summaries(aspect)
        is_changed = np.any(list(self._steps.values()), axis=0)
        yield from map(self._single, np.flatnonzero(is_changed).tolist())
        yield from self._missing(OLD, self._pairing.removed, "removed")
        yield from self._missing(NEW, self._pairing.added, "added")

    def _change(self, side: int, track: int, at: int, starts: Floats, text: str) -> Change:
        where = self._timeline.place(at, float(starts[0]), float(starts[-1]))
        return Change(track, starts[0], f"{self._timeline.track(side, track)}, {where}: {text}")

    def _spread(self, aspect: str) -> float:
        """How far apart two steps that are alike may be."""
        return 2 * self._timeline.tolerance if aspect in ("start", "length") else 0

    def _wholesale(self, aspect: str) -> Iterator[Change]:
        before, steps = self._pairing.before, self._steps[aspect]
        spares_drums = aspect == "key" and not steps[before["drum"] > 0].any()
        rows = np.flatnonzero((before["drum"] == 0) | (not spares_drums))
        is_all = len(rows) > 2 and len(rows) > len(self._pairing.removed) and steps[rows].all()
        if is_all and np.ptp(steps[rows]) <= self._spread(aspect):
            whose = "all other" if len(self._pairing.removed) else "all"
            kind = "pitched note" if len(rows) < len(before) else "note"
            text = f"{whose} {counted(len(rows), kind)} {self._summary(aspect, rows)}"
            yield Change(ALL_TRACKS, -1, text)
            steps[rows] = 0

    def _summaries(self, aspect: str) -> Iterator[Change]:
        by_track, steps = np.argsort(self._tracks, kind="stable"), self._steps[aspect]
        alike = self._spread(aspect)
        rules = [(_ANY, alike, _GAP), (_ANY, np.inf, _GAP), (_ALIKE, alike, _GAP)]
        if aspect != "key":
            rules.append((_SCATTERED, np.inf, len(steps)))
        for least, spread, gap in rules:
            places = np.flatnonzero(steps[by_track])
            rows = by_track[places]
            breaks = (np.diff(self._tracks[rows]) != 0) | (np.diff(places) > gap + 1)
            breaks |= np.abs(np.diff(steps[rows])) > spread
            for run in (rows[span] for span in runs(breaks)):
                if len(run) >= least:
                    text = f"{counted(len(run), 'note')} {self._summary(aspect, run)}"
                    track, starts = self._tracks[run[0]], self._pairing.before["start"][run]
                    yield self._change(self._side, track, OLD, starts, text)
                    steps[run] = 0

    def _summary(self, aspect: str, rows: Indices) -> str:
        steps = self._steps[aspect][rows]
        before, after = self._pairing.before[rows], self._pairing.after[rows]
        least, most = np.abs(steps).min(), np.abs(steps).max()
        way = 0 if (steps > 0).all() else 1 if (steps < 0).all() else 2
        if aspect in ("start", "length"):
            is_alike = most - least <= self._spread(aspect)
            sizes = [np.median(np.abs(steps))] if is_alike else [least, most]
            return f"{_WAYS[aspect][way]} by {self._timeline.amount(*sizes)}"
        size = f"{least} to {most}" if least < most else str(most)
        if aspect == "key" and not before["drum"].any():
            return f"{_WAYS[aspect][way]} {size} semitone{'s' * (size != '1')}"
        noun = _NOUNS.get(aspect, aspect)
        values = [self._values(aspect, notes) for notes in (before, after)]
        if aspect in ("velocity", "release") and max(map(len, values)) > 1:
            return f"changed in {noun}, {('up', 'down', 'up or down')[way]} by {size}"
        return f"changed in {noun}, {_some(values[0])} -> {_some(values[1])}"

    def _values(self, aspect: str, notes: Table) -> list[str]:
        if aspect == "key":
            return list(dict.fromkeys(_names(notes)))
        values = np.unique(notes[aspect]).tolist()
        if aspect == "channel":
            places = (divmod(value, CHANNELS) for value in values)
            return [f"{own} of port {port}" if port else str(own) for port, own in places]
        return [self._timbres[value] if aspect == "timbre" else str(value) for value in values]

    def _single(self, row: int) -> Change:
        before, after = self._pairing.before[row : row + 1], self._pairing.after[row : row + 1]
        timeline, details = self._timeline, []
        name = _names(before)[0]
        for aspect in (aspect for aspect, steps in self._steps.items() if steps[row]):
            if aspect == "key":
                name += f" -> {_names(after)[0]}"
            elif aspect == "start":
                details.append(f"moved to {timeline.place(NEW, float(after['start'][0]))}")
            elif aspect == "length":
                old, new = (timeline.amount(notes["length"][0]) for notes in (before, after))
                details.append(f"length {old} -> {new}")
            else:
                old, new = (self._values(aspect, notes)[0] for notes in (before, after))
                details.append(f"{_NOUNS.get(aspect, aspect)} {old} -> {new}")
        text = ", ".join([name, *details]) if "->" in name else f"{name} {', '.join(details)}"
        return self._change(self._side, self._tracks[row], OLD, before["start"], text)

    def _missing(self, side: int, notes: Table, verb: str) -> Iterator[Change]:
        notes = notes[np.lexsort((notes["key"], notes["start"], notes["track"]))]
        rests = np.diff(notes["start"]) - notes["length"][:-1]
        for span in runs((np.diff(notes["track"]) != 0) | (rests > 4 * BEAT)):
            run = notes[span]
            if len(run) >= _MISSING:
                text = f"{counted(len(run), 'note')} {verb}: {_some(_names(run[: _NAMED + 1]))}"
                yield self._change(side, run["track"][0], side, run["start"], text)
                continue
            for index, (note, name) in enumerate(zip(run, _names(run), strict=True)):
                details = [self._timeline.amount(note["length"])]
                if "velocity" not in self._ignored:
                    details.append(f"velocity {note['velocity']}")
                text = f"{name} {verb} ({', '.join(details)})"
                yield self._change(side, note["track"], side, run["start"][[index]], text)


def _names(notes: Table) -> list[str]:
    return [
        (is_drum and DRUMS.get(key)) or key_name(key)
        for key, is_drum in notes[["key", "drum"]].tolist()
    ]


def _some(words: list[str]) -> str:
    return " ".join(words[:_NAMED]) + " ..." * (len(words) > _NAMED)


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
