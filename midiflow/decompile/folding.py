"""Saying repeats once: runs side by side, and phrases anywhere, also transposed."""

import heapq
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, groupby

from midiflow.decompile.tokens import (
    Cell,
    Phrase,
    Run,
    Shapes,
    Token,
    Use,
    first_base,
    interval,
)

LONGEST_RUN, LONGEST_PHRASE = 32, 16  # in tokens
# In characters. A fold must save more than it costs, by enough to be worth a reader's detour.
_RUN_COST, _RUN_MARGIN = 19, 8
_DEFINITION_COST, _PHRASE_MARGIN = 32, 30
_NAME_COST, _TRANSPOSITION_COST, _TRANSPOSITION_MARGIN = 9, 24, 50
_SHORTEST_PHRASE = 36
_WIDEST_TRANSPOSITION = 24

Occurrence = tuple[int, int, int | None]  # which sequence, where in it, and its base key


def fold_runs(tokens: list[Token], shapes: Shapes, longest: int = LONGEST_RUN) -> list[Token]:
    """Fold immediate repeats, those that save most first."""
    while len(tokens) > 1:
        taken, chosen = bytearray(len(tokens)), {}
        for _, start, period, amount in sorted(_runs(tokens, longest)):
            end = start + period * amount
            if 1 not in taken[start:end]:
                taken[start:end] = b"\1" * (end - start)
                body = fold_runs(tokens[start : start + period], shapes, longest)
                cost = _RUN_COST + sum(token.cost for token in body)
                run = shapes.joined(body, Run(amount, body), amount, cost)
                chosen[start] = run._replace(bars=(tokens[start].bars[0], tokens[end - 1].bars[1]))
        if not chosen:
            break
        tokens = [
            chosen.get(at, token)
            for at, token in enumerate(tokens)
            if at in chosen or not taken[at]
        ]
    return tokens


def _runs(tokens: list[Token], longest: int) -> Iterator[tuple[int, int, int, int]]:
    """Each run that is worth folding, as (minus its saving, start, period, amount)."""
    keys = [token[:2] for token in tokens]
    if len(set(keys)) == len(keys):
        return
    costs = [0, *accumulate(token.cost for token in tokens)]
    for period in range(1, min(longest, len(tokens) // 2) + 1):
        start = 0
        for repeats, stretch in groupby(map(tuple.__eq__, keys, keys[period:])):
            length = len(list(stretch))
            if repeats and length >= period:
                amount, slack = divmod(length + period, period)
                saving = (amount - 1) * (costs[start + period] - costs[start])
                saving -= 0 if period == 1 and _is_one_run(tokens[start]) else _RUN_COST
                if saving >= _RUN_MARGIN:
                    first = max(range(start, start + slack + 1), key=lambda at: _poise(tokens[at]))
                    yield -saving, first, period, amount
            start += length


def _is_one_run(token: Token) -> bool:
    """Whether a bar is a single run, which a repeat only makes longer."""
    match token.content:
        case Cell([Token(content=Run(_, [_]))]):
            return True
    return False


def _poise(token: Token) -> tuple[bool, bool, bool]:
    """How good a beginning a token makes."""
    return token.opens, token.sounds, token.bars[0] % 4 == 1


def fold_phrases(voices: Sequence[list[Token]], shapes: Shapes, passes: int = 3) -> None:
    """Name, in place, what comes back later or in another voice. Later passes look inside."""
    for number in range(passes):
        _PhraseFinder(list(reachable(voices) if number else voices), shapes).fold()
    for tokens in list(reachable(voices)) if passes > 1 else ():
        tokens[:] = map(_without_alias, tokens)


def _without_alias(token: Token) -> Token:
    """A later pass may find all of a phrase elsewhere, which leaves it one name for another."""
    use = token.content
    while isinstance(use, Use) and len(use.phrase.body) == 1:
        if not isinstance(inner := use.phrase.body[0].content, Use):
            break
        use = use._replace(phrase=inner.phrase, semitones=use.semitones + inner.semitones)
    return token._replace(content=use)


def reachable(voices: Sequence[list[Token]]) -> Iterator[list[Token]]:
    """Every sequence that will be written, once."""
    pending, seen = list(voices[::-1]), set[Phrase]()
    while pending:
        yield (tokens := pending.pop())
        for token in tokens[::-1]:
            if isinstance(token.content, Run):
                pending.append(token.content.body)
            elif isinstance(token.content, Use) and token.content.phrase not in seen:
                seen.add(token.content.phrase)
                pending.append(token.content.phrase.body)


def written_cost(voices: Sequence[list[Token]]) -> int:
    return sum(
        _RUN_COST if isinstance(token.content, Run) else token.cost
        for tokens in reachable(voices)
        for token in tokens
    )


class _PhraseFinder:
    def __init__(self, sequences: list[list[Token]], shapes: Shapes) -> None:
        self._sequences, self._shapes = sequences, shapes
        self._taken = [bytearray(len(tokens)) for tokens in sequences]
        self._uses: list[dict[int, Token]] = [{} for _ in sequences]

    def fold(self) -> None:
        """Take the phrase that saves most; its rivals are weighed again when their turn comes."""
        heap = [
            (-self._plan(length, places)[0], order, length, places)
            for order, (length, places) in enumerate(self._repeated())
        ]
        heapq.heapify(heap)
        while heap and -heap[0][0] >= _PHRASE_MARGIN:
            promised, order, length, places = heapq.heappop(heap)
            saving, chosen = self._plan(length, places)
            if saving >= -promised:
                self._take(length, chosen)
            elif saving >= _PHRASE_MARGIN:
                heapq.heappush(heap, (-saving, order, length, places))
        for tokens, taken, uses in zip(self._sequences, self._taken, self._uses, strict=True):
            tokens[:] = [
                uses.get(at, t) for at, t in enumerate(tokens) if at in uses or not taken[at]
            ]

    def _repeated(self) -> Iterator[tuple[int, list[Occurrence]]]:
        """Each stretch that occurs more than once, at any pitch, grown a token at a time."""
        classes: list[list[Occurrence]] = [
            [
                (number, at, None)
                for number, tokens in enumerate(self._sequences)
                for at, token in enumerate(tokens)
                if token.sounds
            ]
        ]
        for length in range(1, LONGEST_PHRASE + 1):
            longer: dict[tuple[int, int, int | None], list[Occurrence]] = {}
            for parent, places in enumerate(classes):
                for number, at, base in places:
                    if at + length <= len(tokens := self._sequences[number]):
                        token = tokens[at + length - 1]
                        base = token.base if base is None else base
                        key = parent, token.shape, interval(base, token.base)
                        longer.setdefault(key, []).append((number, at, base))
            classes = [places for places in longer.values() if len(places) > 1]
            yield from ((length, places) for places in classes)

    def _plan(self, length: int, places: list[Occurrence]) -> tuple[int, list[Occurrence]]:
        """The characters that a phrase would save now, and where. Its own pitch comes first."""
        number, at, _ = places[0]
        body = self._sequences[number][at : at + length]
        cost = sum(token.cost for token in body)
        if (
            cost < _SHORTEST_PHRASE
            or not body[-1].sounds
            or (length == 1 and isinstance(body[0].content, Use))
        ):
            return 0, []
        free = [
            place
            for place in places
            if 1 not in self._taken[place[0]][place[1] : place[1] + length]
        ]
        if len(free) < 2:
            return 0, []
        bases = Counter(base for number, _, base in free if number == free[0][0])
        ((home, _),) = bases.most_common(1)
        may_move = cost >= _NAME_COST + _TRANSPOSITION_COST + _TRANSPOSITION_MARGIN
        chosen: list[Occurrence] = []
        for place in free:
            overlaps = chosen and place[0] == chosen[-1][0] and place[1] < chosen[-1][1] + length
            reach = _WIDEST_TRANSPOSITION if may_move else 0
            if not overlaps and abs(interval(home, place[2]) or 0) <= reach:
                chosen.append(place)
        moved = sum(base != home for _, _, base in chosen)
        saving = (len(chosen) - 1) * cost - len(chosen) * _NAME_COST - moved * _TRANSPOSITION_COST
        saving -= _DEFINITION_COST + (not body[0].opens) * cost // 4
        return saving, sorted(chosen, key=lambda place: place[2] != home) if saving > 0 else []

    def _take(self, length: int, places: list[Occurrence]) -> None:
        at_home = [place for place in places if place[2] == places[0][2]]
        number, at, _ = min(at_home, key=lambda place: self._sequences[place[0]][place[1]].bars)
        phrase = Phrase(self._sequences[number][at : at + length])
        for number, at, base in places:
            semitones = interval(first_base(phrase.body), base) or 0
            cost = _NAME_COST + _TRANSPOSITION_COST * bool(semitones)
            tokens = self._sequences[number][at : at + length]
            self._uses[number][at] = self._shapes.joined(
                tokens, Use(phrase, semitones, tokens), phrase, cost
            )
            self._taken[number][at : at + length] = b"\1" * length
