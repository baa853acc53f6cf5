"""Following a fixed number of lines through music in parts: a search over time."""

from collections.abc import Sequence
from itertools import permutations
from typing import Any, NamedTuple

_BEAM, _HOPELESS = 12, 22.0
W = {
    "leap": 1.0,
    "pw": 1.0,
    "drift": 0.25,
    "cross": 9.0,
    "ghost": 2.5,
    "entry": 4.0,
    "home": 0.12,
    "keep": 0.7,
    "rest": 0.5,
    "fade": 0.25,
    "short": 2.0,
}


class Stroke(NamedTuple):
    """A note, or a chord that one voice plays. `rows` are its notes."""

    onset: float
    height: float
    end: float
    rows: tuple[int, ...]


class _Line(NamedTuple):
    height: float  # of its last note
    end: float
    range: float  # the height that it has kept to of late


class _Path(NamedTuple):
    cost: float
    lines: tuple[_Line, ...]
    choices: Any  # the latest, and those before


def follow(onsets: Sequence[Sequence[Stroke]], homes: Sequence[float]) -> list[tuple[int, ...]]:
    """The voice of each stroke of each onset, which has no more strokes than free voices.

    Voices count from the top, and `homes` are their usual heights.
    """
    paths = [_Path(0, tuple(_Line(home, -99, home) for home in homes), None)]
    for strokes in onsets:
        paths = (
            _extended(paths, strokes, homes)
            if strokes
            else [path._replace(choices=((), path.choices)) for path in paths]
        )
    voices, choices = [], paths[0].choices
    while choices:
        choice, choices = choices
        voices.append(choice)
    return voices[::-1]


def _extended(paths: list[_Path], strokes: Sequence[Stroke], homes: Sequence[float]) -> list[_Path]:
    now, best, bound = strokes[0].onset, {}, float("inf")
    for cost, lines, choices in paths:
        free = [voice for voice, line in enumerate(lines) if line.end <= now]
        steps = [{v: _step(lines[v], stroke, homes[v]) for v in free} for stroke in strokes]
        for choice in permutations(free, len(strokes)):
            total = cost
            for costs, voice in zip(steps, choice, strict=True):
                total += costs[voice]
            if total > bound:
                continue
            moved = list(lines)
            for (_, height, end, _), voice in zip(strokes, choice, strict=True):
                moved[voice] = _Line(
                    height, end, W["keep"] * lines[voice].range + (1 - W["keep"]) * height
                )
            total += _crossings(moved, choice, now)
            state = tuple([line[:2] for line in moved])
            if state not in best or total < best[state].cost:
                best[state] = _Path(total, tuple(moved), (choice, choices))
                bound = min(bound, total + _HOPELESS)
    return [p for p in sorted(best.values(), key=lambda path: path.cost)[:_BEAM] if p.cost <= bound]


def _step(line: _Line, stroke: Stroke, home: float) -> float:
    rest = stroke.onset - line.end
    leap = abs(stroke.height - line.height)
    cost = W["drift"] * abs(stroke.height - line.range) + W["home"] * abs(stroke.height - home)
    if rest <= 0:
        return cost + W["leap"] * min(leap, 7 + (leap - 7) * W["rest"]) - W["short"] * (leap == 12)
    return cost + W["entry"] + W["leap"] * min(leap, 12) / (1 + W["pw"] * rest)


def _crossings(lines: list[_Line], moved: tuple[int, ...], now: float) -> float:
    cost = 0.0
    for voice in moved:
        height = lines[voice].height
        for other, line in enumerate(lines):
            if (line.height < height) if other < voice else (line.height > height):
                if line.end > now:
                    cost += W["cross"] / (1 + (other in moved))
                else:
                    cost += W["ghost"] / (1 + W["fade"] * (now - line.end))
    return cost
