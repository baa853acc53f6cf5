"""The stack language: each character changes a state, saves it, restores it or plays it."""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from midiflow.bounds import check, check_length
from midiflow.errors import Place, Source, located, quoted, warn
from midiflow.formats.melody import Melody, MelodyNote, mixed
from midiflow.formats.table import Reading
from midiflow.music.numbers import ONE
from midiflow.music.pitch import A4, STEPS
from midiflow.score.partition import Nodes

C2, B9 = 36, 131
LOUDEST = 10
_SYMBOL = re.compile(r"[*./]+|[][a-g0-9#&+!I-]")
# Signs that look like part of a note, where a capital in a word of prose does not.
_SLIP = re.compile(r"(?<![^\W\dI])([A-G])(?=[][0-9#&+*./♯♭-]*\s?[!I](?![a-z]{3}))|[♯♭＃]")  # noqa: RUF001
_CHARACTERS = "abcdefg0123456789#&+-*./[]!I"


class _State(NamedTuple):
    key: int = A4
    volume: int = 5
    # The duration is 2**twos * 3**threes, which costs nothing until it is played.
    twos: int = 0
    threes: int = 0


def plays(text: str) -> bool:
    return _play_symbol(text) in text


def recognises(text: str) -> bool:
    """Whether a text plays a note, and nearly all that shows in it has an effect."""
    if not plays(text):
        return False
    shown = len(text) - sum(map(text.count, " \t\n\xa0"))
    return sum(map(text.count, _CHARACTERS)) >= 0.9 * shown


def read(source: Source, reading: Reading) -> Nodes:
    play, beat_seconds = _play_symbol(source.text), 60 / reading.tempo
    check("notes", source.text.count(play))
    melody, steps = Melody(source), dict[_State, MelodyNote]()
    state, saved = _State(), list[_State]()
    first_stray, strays = None, 0
    for found in _SYMBOL.finditer(source.text):
        symbol = found[0]
        if symbol == play:
            if state not in steps:
                with located(Place(source, *found.span())):
                    steps[state] = _step(state, beat_seconds)
            melody.play(steps[state], *found.span())
        elif symbol == "[":
            saved.append(state)
        elif symbol != "]":
            state = _after(state, symbol)
        elif saved:
            state = saved.pop()
        else:
            first_stray, strays = first_stray or Place(source, *found.span()), strays + 1
    if strays:
        others = f", here and {strays - 1:,} more" if strays > 1 else ""
        warn(f"ignored a ']' with no state to restore{others}", first_stray)
    if slip := _SLIP.search(source.text):
        meant = "notes are in lower case" if slip[1] else "a sharp is # and a flat is &"
        warn(f"{quoted(slip[0])} has no effect: {meant}", Place(source, *slip.span()))
    if not steps:
        warn("this stack text plays no note: it has no '!'")
    return mixed([(ONE, melody.line())], beat_seconds)


def _play_symbol(text: str) -> str:
    return "!" if "!" in text else "I"


@lru_cache(maxsize=1 << 14)
def _after(state: _State, symbol: str) -> _State:
    """The state after a character, or after a run of those that scale the duration."""
    key, volume, twos, threes = state
    if symbol in STEPS:
        key += STEPS[symbol] - key % 12
    elif symbol in "23456789":
        key = 12 * (int(symbol) + 1) + key % 12
    elif symbol in "#&":
        key = min(key + 1, B9) if symbol == "#" else max(key - 1, C2)
    elif symbol in "0+-":
        volume = {"0": 0, "+": min(volume + 1, LOUDEST), "-": max(volume - 1, 0)}[symbol]
    elif symbol == "1":
        twos = threes = 0
    else:
        twos += symbol.count("*") - symbol.count("/") - symbol.count(".")
        threes += symbol.count(".")
    return _State(key, volume, twos, threes)


def _step(state: _State, beat_seconds: Fraction) -> MelodyNote:
    check("digits", max(abs(state.twos) * math.log10(2), state.threes * math.log10(3)))
    beats = Fraction(2) ** state.twos * 3**state.threes
    check_length(beats * beat_seconds)
    return MelodyNote(state.key, beats, state.volume / LOUDEST)
