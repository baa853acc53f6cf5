"""A track's messages, to its opening settings and to lanes away from the notes."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from midiflow.decompile.folding import fold_runs
from midiflow.decompile.frame import Frame
from midiflow.decompile.placing import exact_positions
from midiflow.decompile.tokens import Cell, Run, Shapes, Span, Token
from midiflow.edit.state import SEQUENCED
from midiflow.music.arrays import Table
from midiflow.music.gm import CONTROLLERS
from midiflow.music.messages import META, SYSEX, TEXTS, Message
from midiflow.music.subdivision import on_plain_grid
from midiflow.score.arrangement import Lane, Point, Set
from midiflow.score.partition import Barline, Node, Repeat, Silence
from midiflow.score.settings import LISTABLE, SETTINGS, SHORTHANDS, Dialect, Value, describe
from midiflow.score.style import PLAIN, Style
from midiflow.song.song import message_rows

# From this many values on, a setting has a lane of its own.
_SHORTEST_LANE = 4
# What comes before one of these at a tick must stay before it. A `meta` may be of any type.
_BARRIERS = {"sysex", "sysex_start", "escape", "port", "channel_prefix", "device", "meta"}
_NEVER_IN_A_LANE = {"meter", "key", "sequencer_data", "smpte_offset", *_BARRIERS}
_NEVER_IN_A_LANE |= {CONTROLLERS[number] for number in SEQUENCED}
_RANKS = {name: rank for rank, name in enumerate(SETTINGS)}
_NO_CHANNEL = -1
_LONGEST_CURVE = 8  # points that are looked for side by side within a bar


class Sent(NamedTuple):
    tick: int
    channel: int
    name: str
    value: Value


Curves = dict[tuple[int, str], list[Sent]]  # by channel and name


class LaneWriter:
    def __init__(self, frame: Frame, dialect: Dialect, shapes: Shapes) -> None:
        self._frame, self._shapes = frame, shapes
        self._describe = cache(lambda message: describe(message, dialect))

    def sent(self, messages: Table) -> list[Sent]:
        return [
            (Sent(tick, _channel(m), *self._describe(m))) for tick, _, m in message_rows(messages)
        ]

    def write(
        self, sent: Sequence[Sent], channel: int | None, literal: bool
    ) -> tuple[list[Set], list[Node], list[Lane]]:
        """The first `Set` if there is one, the others at tick 0, and the lanes."""
        counts = Counter(
            each[1:3] for each in sent if each.tick and each.name not in _NEVER_IN_A_LANE
        )
        laned = sorted(
            (lane for lane, count in counts.items() if count >= _SHORTEST_LANE and not literal),
            key=lambda lane: (lane[0], _RANKS[lane[1]]),
        )
        curves: Curves = {lane: [] for lane in laned}
        timed: list[tuple[int, Set]] = []
        for tick, together in groupby(sent, lambda each: each.tick):
            tidied = (list if literal else _tidied)(list(together))
            general = _leave_to_lanes(tidied, curves if tick else _open_from_start(tidied, curves))
            timed += [(tick, node) for node in _sets(_abbreviated(general), channel)]
        opening = [node for tick, node in timed if not tick]
        first = opening[:1] if opening and opening[0].style is PLAIN else []
        lanes = [self._cue_lane(timed[len(opening) :])] if timed[len(opening) :] else []
        lanes += [self._curve(curve, channel) for curve in curves.values() if curve]
        tokens = [self._token(node, (1, 1)) for node in opening[len(first) :]]
        return first, _nodes(fold_runs(tokens, self._shapes, _LONGEST_CURVE)), lanes

    def _timing(self, ticks: list[int], in_beats: bool) -> tuple[Fraction, list[Fraction]]:
        """A lane's step, and the time of each tick in steps."""
        frame, column = self._frame, np.array(ticks)
        common = math.gcd(*ticks)
        on_grid = on_plain_grid(column, frame.division, frame.down).mean() >= 0.8
        if common >= frame.division or (on_grid and (in_beats or 16 * common < frame.division)):
            exact = exact_positions(column, frame).tolist()
            positions = [
                frame.position(t) if p < 0 else p for t, p in zip(ticks, exact, strict=True)
            ]
            return Fraction(1), [frame.beats(position) for position in positions]
        common = 1 if in_beats else common
        return Fraction(common, frame.division), [Fraction(tick // common) for tick in ticks]

    def _cue_lane(self, cues: list[tuple[int, Set]]) -> Lane:
        step, times = self._timing([tick for tick, _ in cues], in_beats=True)
        placed: list[tuple[int, Node]] = []
        for (tick, node), before, time in zip(cues, [Fraction(0), *times], times, strict=False):
            placed += [(tick, Silence(time - before)), (tick, node)][time == before :]
        return Lane(None, self._in_bars(placed), step)

    def _curve(self, curve: list[Sent], channel: int | None) -> Lane:
        step, times = self._timing([each.tick for each in curve], in_beats=curve[0].name in TEXTS)
        # The last value takes no time, so that it does not lengthen the track.
        placed: list[tuple[int, Node]] = [(curve[0].tick, Silence(times[0]))]
        placed += [
            (each.tick, Point(each.value, after - time))
            for each, time, after in zip(curve, times, [*times[1:], times[-1]], strict=True)
        ]
        return Lane(curve[0].name, self._in_bars(placed), step, _on(curve[0].channel, channel))

    def _in_bars(self, placed: list[tuple[int, Node]]) -> list[Node]:
        frame, cells = self._frame, []
        for bar, some in groupby(placed, lambda pair: frame.bar_at(frame.position(pair[0]))):
            tokens = [self._token(node, (bar, bar)) for _, node in some]
            folded = fold_runs(tokens, self._shapes, _LONGEST_CURVE)
            cells.append(
                self._shapes.joined(tokens, Cell(folded), "bar", sum(t.cost for t in folded))
            )
        return _nodes(fold_runs(cells, self._shapes))

    def _token(self, node: Node, bars: Span) -> Token:
        cost = 16 * len(node.settings) if isinstance(node, Set) else 5
        return Token(self._shapes.number(node), None, cost, bars, node)


def _channel(message: Message) -> int:
    return message.status & 15 if message.status < SYSEX else _NO_CHANNEL


def _on(own: int, channel: int | None) -> Style:
    return PLAIN if own in (channel, _NO_CHANNEL) else Style(channel=own)


def _nodes(tokens: Sequence[Token]) -> list[Node]:
    nodes: list[Node] = []
    for token in tokens:
        match token.content:
            case Cell(inner):
                nodes += [*_nodes(inner), Barline(token.bars)]
            case Run(amount, body):
                inside = _nodes(body)
                nodes += [Repeat(amount, inside), Barline(token.bars)][
                    : 1 + isinstance(inside[-1], Barline)
                ]
            case Node() as node:
                nodes.append(node)
    return nodes


def _tidied(together: list[Sent]) -> list[Sent]:
    """The messages of one tick, by channel between barriers. No player can tell the difference."""
    if len(together) == 1:
        return together
    seen, keys, barriers = Counter[str](), [], 0
    for each in together:
        is_meta = SETTINGS[each.name].status == META
        barriers += each.name in _BARRIERS
        # A repeated meter waits, so that it does not split the settings before it.
        is_again = is_meta and each.name not in LISTABLE and seen[each.name] > 0
        seen[each.name] += 1
        if each.name == "name" and seen["name"] == 1:
            keys.append((-1, 0, 0))
        elif each.name in _BARRIERS:
            keys.append((barriers, -2, 0))
        else:
            keys.append((barriers, 16 if is_again else each.channel, _RANKS[each.name] * is_meta))
    return [together[index] for index in sorted(range(len(keys)), key=keys.__getitem__)]


def _open_from_start(opening: list[Sent], curves: Curves) -> Curves:
    """The lanes that take tick 0 too. Elsewhere a first value reads better in the heading."""
    counts = Counter(each[1:3] for each in opening)
    if any(counts[lane] >= _SHORTEST_LANE for lane in curves):
        return curves
    return {lane: curve for lane, curve in curves.items() if lane[1] == "lyric"}


def _leave_to_lanes(together: list[Sent], curves: Curves) -> list[Sent]:
    """Move messages to their lanes where that keeps their order, and return the others.

    At one tick the lanes speak last, in the order of `_RANKS`.
    """
    general, laned, highest = [], [], dict[int, int]()
    is_open = True
    for each in together[::-1]:
        is_open &= each.name not in _BARRIERS
        rank = _RANKS[each.name] if each.channel != _NO_CHANNEL else 0
        if is_open and each[1:3] in curves and rank <= highest.get(each.channel, rank):
            laned.append(each)
            highest[each.channel] = rank
        else:
            general.append(each)
            if each.channel != _NO_CHANNEL:
                highest[each.channel] = -1
    for each in laned[::-1]:
        curves[each[1:3]].append(each)
    return general[::-1]


def _abbreviated(together: list[Sent]) -> list[Sent]:
    """The three messages that a shorthand stands for, as that shorthand."""
    shorter: list[Sent] = []
    for each in together:
        for name, steps in SHORTHANDS.items() if each.name == "data" else ():
            before = [sent[1:] for sent in shorter[-2:]]
            if before == [(each.channel, step, Fraction(n)) for step, n in steps]:
                shorter[-2:], each = [], each._replace(name=name)
        shorter.append(each)
    return shorter


def _listed(same: list[Sent]) -> Iterator[Sent]:
    """Values of one setting in a row, as a list. Many equal ones stay apart, to be folded."""
    if same[0].name not in LISTABLE:
        yield from same
        return
    runs = [list(run) for _, run in groupby(same)]
    for is_long, some in groupby(runs, lambda run: len(run) > _LONGEST_CURVE):
        rows = [each for run in some for each in run]
        if is_long or len(rows) == 1:
            yield from rows
        else:
            yield rows[0]._replace(value=tuple(each.value for each in rows))


def _sets(together: Sequence[Sent], channel: int | None) -> Iterator[Set]:
    """As few `Set`s as hold the messages in order: each has one channel, and a name only once."""
    settings: dict[str, Value] = {}
    own = _NO_CHANNEL
    for (_, name), same in groupby(together, lambda each: each[1:3]):
        for each in _listed(list(same)):
            # Text joins the track's own channel only, so that it stays in the track's heading.
            moves = each.channel not in (_NO_CHANNEL, channel if own == _NO_CHANNEL else own)
            if settings and (name in settings or moves):
                yield Set(settings, _on(own, channel))
                settings, own = {}, _NO_CHANNEL
            settings[name] = each.value
            own = max(own, each.channel)
    if settings:
        yield Set(settings, _on(own, channel))
