"""The words of track files: instruments, and solfège's notes, durations and rests."""

import re
from fractions import Fraction

from midiflow.errors import MidiflowError, quoted, suggestion
from midiflow.music.envelope import Shape
from midiflow.music.folding import comparable
from midiflow.music.pitch import as_key

WAVEFORMS = ("sine", "square", "triangle", "sawtooth")
INSTRUMENTS = (*WAVEFORMS, *(f"{waveform}adsr" for waveform in WAVEFORMS))
# For notes shorter than a second, and for the others.
SHORT_ADSR, LONG_ADSR = (Shape("adsr", (0.05, 0.05, 0.8, release)) for release in (0.05, 0.5))

_KEYS = {"do": 60, "re": 62, "mi": 64, "fa": 65, "sol": 67, "la": 69, "si": 71}
_NAME = re.compile(rf"({'|'.join(_KEYS)})([#b]?)([-+]?[0-9]{{1,3}})?")


def _with_variants(dotted: str, *words: str) -> dict[str, Fraction]:
    """From a word for 4 beats, each half the one before; then dotted, and in triplets."""
    plain = {word: Fraction(4, 2**halvings) for halvings, word in enumerate(words)}
    return {
        **plain,
        **{word + dotted: beats * 3 / 2 for word, beats in plain.items()},
        **{f"trioletde{word}": beats * 2 / 3 for word, beats in plain.items()},
    }


DURATIONS = {"triolet": Fraction(1, 3)} | _with_variants(
    "pointee", "ronde", "blanche", "noire", "croche",
    "doublecroche", "triplecroche", "quadruplecroche", "quintuplecroche",
)  # fmt: skip
RESTS = _with_variants(
    "pointe", "pause", "demipause", "soupir", "demisoupir",
    "quartdesoupir", "huitiemedesoupir", "seiziemedesoupir", "trentedeuxiemedesoupir",
)  # fmt: skip


def find_beats(word: str, table: dict[str, Fraction]) -> Fraction | None:
    """The length of one of `DURATIONS` or `RESTS`, however it is typed.

    >>> find_beats("Demi-pause-pointée", RESTS)
    Fraction(3, 1)
    """
    word = re.sub("[-_]", "", comparable(word))
    if word.endswith(("pointe", "pointee")):
        word = word.rstrip("e") + ("e" if table is RESTS else "ee")
    return table.get(word)


def beats_of(word: str) -> Fraction:
    if (beats := find_beats(word, DURATIONS)) is None:
        advice = (
            suggestion(comparable(word), DURATIONS) or " (such as noire, croche or blanchepointee)"
        )
        raise MidiflowError(f"unknown duration {quoted(word)}{advice}")
    return beats


def pitch_of(word: str) -> tuple[int, bool]:
    """The key of a note's name, and whether it is written as a flat.

    >>> pitch_of("Ré"), pitch_of("si#"), pitch_of("lab-1")
    ((62, False), (72, False), (56, True))
    """
    if not (found := _NAME.fullmatch(comparable(word))):
        advice = (
            suggestion(comparable(word), [*_KEYS, *RESTS]) or " (such as do, fa#, sib1 or soupir)"
        )
        if comparable(word) in ("pointe", "pointee"):
            advice = " (it joins its duration, as in noirepointee)"
        raise MidiflowError(f"unknown note {quoted(word)}{advice}")
    name, accidental, octave = found.groups()
    key = _KEYS[name] + {"#": 1, "b": -1, "": 0}[accidental] + 12 * int(octave or 0)
    return as_key(key), accidental == "b"


def instrument_of(word: str) -> str:
    if comparable(word) not in INSTRUMENTS:
        advice = suggestion(word, INSTRUMENTS) or f" (choose from {', '.join(INSTRUMENTS)})"
        raise MidiflowError(f"unknown instrument {quoted(word)}{advice}")
    return comparable(word)
