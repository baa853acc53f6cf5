"""The changes to notes, in words. What happened to many notes alike is said once."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from midiflow.errors import counted
from midiflow.music.arrays import Floats, Indices, Mask, Table
from midiflow.music.gm import DRUMS
from midiflow.music.messages import CHANNELS
from midiflow.music.pitch import key_name
from midiflow.views.diff.pairing import Pairing
from midiflow.views.diff.timeline import ALL_TRACKS, BEAT, NEW, OLD, Change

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
