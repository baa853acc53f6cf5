"""The fields of a take and of its tracks, as text and back. One table, read both ways."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any, NamedTuple

from midiflow.errors import located
from midiflow.music.gm import DRUMS
from midiflow.music.pitch import key_name
from midiflow.music.signs import DYNAMICS
from midiflow.music.text import as_encoding
from midiflow.score.style import MOST_TICKS
from midiflow.score.tokens import quote
from midiflow.take.model import AS_STRUCK, UNITS, USUAL, Lookup
from midiflow.take.note_text import bracketed, decimal_text
from midiflow.take.scanner import TakeScanner, runs

_DECIMAL = re.compile(r"[0-9]{1,9}(?:\.[0-9]{1,18})?")
_DYNAMIC_NAMES = {velocity: name for name, velocity in DYNAMICS.items()}


class Field(NamedTuple):
    """`read` finds the value's first token in hand."""

    read: Callable[[TakeScanner], Any]
    write: Callable[[Any], list[str]] = lambda value: [str(value)]


def field_tokens(name: str, field: Field, value: object) -> list[str]:
    return bracketed(field.write(value), f"{name}:", "")


def quarters(units: int) -> str:
    return str(Fraction(units, UNITS))


def _whole(low: int = -MOST_TICKS, high: int = MOST_TICKS, **words: int) -> Field:
    """A whole number, or one of a few `words` that stand for others."""
    names = {value: word for word, value in words.items()}
    return Field(
        lambda scanner: (
            words[scanner.token]
            if scanner.token in words
            else scanner.whole(scanner.token, low, high)
        ),
        lambda value: [names.get(value, str(value))],
    )


def _choice(choices: dict[str, object]) -> Field:
    def read(scanner: TakeScanner) -> object:
        if scanner.token not in choices:
            raise scanner.expected(" or ".join(choices))
        return choices[scanner.token]

    return Field(read, lambda value: [word for word in choices if choices[word] == value])


def _lookup(read_key: Callable[[TakeScanner, str], int], write_key: Callable[[int], str]) -> Field:
    def read(scanner: TakeScanner) -> Lookup:
        pairs = (token.rpartition("#") for token in scanner.members())
        return tuple((read_key(scanner, key), scanner.whole(value)) for key, _, value in pairs)

    return Field(read, lambda pairs: bracketed([f"{write_key(key)}#{n}" for key, n in pairs]))


def _numbers(low: int, high: int = MOST_TICKS, any_runs: bool = True) -> Field:
    return Field(
        lambda scanner: tuple(
            number for token in scanner.members() for number in scanner.run(token, low, high)
        ),
        lambda own: bracketed([t for t, _ in runs(list(own))] if any_runs else list(map(str, own))),
    )


def _dynamic(scanner: TakeScanner, name: str) -> int:
    if name not in DYNAMICS:
        raise scanner.expected("a dynamic and its touch, such as mf#5")
    return DYNAMICS[name]


def _gate(scanner: TakeScanner) -> float:
    if not _DECIMAL.fullmatch(scanner.token):
        raise scanner.expected("a share such as 0.9")
    return float(scanner.token)


def _encoding(scanner: TakeScanner) -> str:
    with located(scanner.place):
        return as_encoding(scanner.text()[0])


def _names(scanner: TakeScanner) -> tuple[str, ...]:
    return tuple(name for name in scanner.members() if scanner.key(name) >= 0)


_FLAG = _choice({"true": True, "false": False})
FRAME = {
    "format": _choice({"0": 0, "1": 1, "2": 2, "classic": "classic"}),
    "ticks": _whole(1, 10**7),
    "frames": _whole(0, 128),
    "encoding": Field(_encoding, lambda name: [quote(name)]),
    "lead": _whole(),
    "bare_lyrics": _FLAG,
    "lyrics_follow": _FLAG,
}
HABITS = {
    "touch": _whole(-127, 127),
    "dynamics": _lookup(_dynamic, _DYNAMIC_NAMES.__getitem__),
    "drums": _lookup(TakeScanner.key, lambda key: DRUMS.get(key) or key_name(key)),
    "late": _whole(),
    "groove": _lookup(TakeScanner.units, quarters),
    "groove_ends": _FLAG,
    "gate": Field(_gate, lambda gate: [decimal_text(gate)]),
    "gap": _whole(),
    "lengths": _lookup(TakeScanner.whole, str),
    "staccato": _lookup(TakeScanner.whole, str),
    "hold": _whole(0, none=USUAL),
    "release": _whole(0, 127, none=USUAL, velocity=AS_STRUCK),
    "channels": _numbers(0, 15),
}
ENDS = {"tail": _whole(0), "stop": _whole()}
IDENTITY = {
    "notes": _whole(0),
    "opens": Field(_names, lambda names: bracketed(list(names))),
    "plays": Field(lambda scanner: scanner.token),
}
OUTLET = {"port": _whole(0, 255), "channel": _whole(0, 15), "sings_for": _whole(0)}
BEATS = _numbers(1, any_runs=False)
