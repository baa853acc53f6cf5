"""The notes of a take and their marks, as text and back."""

import re
from collections.abc import Callable, Iterable
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from itertools import groupby

from midiflow.errors import MidiflowError
from midiflow.score.style import MOST_TICKS
from midiflow.score.tokens import times
from midiflow.take.model import NO_NUANCE, UNITS, USUAL, Nuance, PlayedVoice, Row, key_of
from midiflow.take.scanner import TakeScanner

_ORDER = ("ahead", "on", "off")
_MARKS = re.compile(
    r"""([+-][0-9]{1,5})? ([<>][0-9]{1,15})? (?:!([0-9]{1,16}(?:\.[0-9]{1,25})?|\.[0-9]{1,25}))?
    (?:\^(12[0-7]|1[01][0-9]|[0-9]{1,2}))? (?:&(1[0-5]|[0-9]))?
    (?:\{ahead:([0-9]{1,9})\})? (?:\{on:([0-9]{1,9})\})? (?:\{off:([0-9]{1,9})\})? (\{silent\})?""",
    re.VERBOSE,
)
_NOTE = re.compile(
    r"(\]|[a-g](?:\#\#?|bb?)?-?[0-9]|[a-z_]+2?)(\*[0-9]{1,15}(?:\.[0-9]{1,9})?)?(/[1-9][0-9]{0,9})?(.*)"
)
_NO_STEP = -1


@lru_cache(maxsize=8192)
def marks(nuance: Nuance) -> str:
    """The inverse of `read_marks`.

    >>> marks(Nuance(touch=5, late=-12, share=0.87))
    '+5<12!.87'
    """
    touch, late, share, release, channel, *order, silent = nuance
    text = f"{touch:+}" if touch else ""
    if late:
        text += f">{late}" if late > 0 else f"<{-late}"
    if share != 1:
        text += "!" + (decimal_text(share).removeprefix("0") or "0")
    if nuance[3:] != NO_NUANCE[3:]:
        text += "".join(f"{sign}{n}" for sign, n in (("^", release), ("&", channel)) if n != USUAL)
        text += "".join(f"{{{name}:{n}}}" for name, n in zip(_ORDER, order, strict=True) if n)
    return text + "{silent}" if silent else text


def decimal_text(number: float) -> str:
    text = repr(number)
    return (format(Decimal(text), "f") if "e" in text else text).removesuffix(".0")


@lru_cache(maxsize=8192)
def _nuance(text: str) -> Nuance | None:
    if not (found := _MARKS.fullmatch(text)):
        return None
    touch, late, share, release, channel, ahead, on, off, silent = found.groups()
    return Nuance(
        int(touch or 0),
        int(late.replace("<", "-").replace(">", "")) if late else 0,
        float(share or 1),
        int(release or USUAL),
        int(channel or USUAL),
        int(ahead or 0),
        int(on or 0),
        int(off or 0),
        int(bool(silent)),
    )


def read_marks(scanner: TakeScanner, text: str) -> Nuance:
    if (nuance := _nuance(text)) is None:
        raise scanner.expected("marks in the order of +5>12!.9^40&2")
    return nuance


def with_times(tokens: Iterable[str]) -> list[str]:
    """Equal neighbours as one and `x3`, where that is shorter."""
    shortened: list[str] = []
    for token, same in groupby(tokens):
        count = len(list(same))
        shortened += [token, f"x{count}"] if (count - 1) * len(token) > 2 else [token] * count
    return shortened


def bracketed(tokens: list[str], opening: str = "[", closing: str = "]") -> list[str]:
    if len(tokens) < 2:
        return [opening + "".join(tokens) + closing]
    return [opening + tokens[0], *tokens[1:-1], tokens[-1] + closing]


@lru_cache(maxsize=1024)
def _step_text(step: int) -> str:
    return times(Fraction(step, UNITS)) or "*1"


def voice_tokens(voice: PlayedVoice, like: int | None) -> list[str]:
    """A voice in full; or, if it is shorter, its marks for the notes of the bar that it is `like`.

    A step to the next note holds until another is given.
    """
    onsets, names, own = voice.onsets, voice.names, list(map(marks, voice.nuances))
    tokens, step, first = [], UNITS, 0
    if onsets and onsets[0]:
        tokens, step = ["rest" + _step_text(onsets[0])], onsets[0]
    for stop, onset in enumerate([*onsets[1:], _NO_STEP] if onsets else [], 1):
        if onset == onsets[first]:
            continue
        suffix = ""
        if onset != _NO_STEP and onset - onsets[first] != step:
            suffix = _step_text(step := onset - onsets[first])
        if stop == first + 1:
            tokens.append(names[first] + suffix + own[first])
        elif len(set(own[first:stop])) == 1:
            tokens += bracketed(list(names[first:stop]), closing="]" + suffix + own[first])
        else:
            notes = [names[n] + own[n] for n in range(first, stop)]
            tokens += bracketed(notes, closing="]" + suffix)
        first = stop
    if like is not None:
        short = [f"like:{like}", *with_times(mark or "." for mark in own)]
        tokens = min(tokens, short, key=lambda option: len(" ".join(option)))
    return bracketed(tokens)


def read_voice(scanner: TakeScanner, earlier: Callable[[int], PlayedVoice | None]) -> PlayedVoice:
    """The inverse of `voice_tokens`. `earlier` gives this voice in another bar."""
    notes: list[tuple[int, int, str, Nuance]] = []
    now, step = 0, UNITS
    for token in scanner.members():
        if token == "like:" and not notes:
            return _read_like(scanner, earlier)
        if token == "[":
            chord = [_read_note(scanner, in_chord=True) for _ in scanner.members(suffix=True)]
            _, own_step, shared = _read_note(scanner)
        else:
            chord = [_read_note(scanner)]
            own_step, shared = chord[0][1], NO_NUANCE
        for name, _, nuance in chord:
            if name != "rest":
                notes.append((now, key_of(name), name, shared if nuance == NO_NUANCE else nuance))
        step = step if own_step == _NO_STEP else own_step
        now += step
    notes.sort(key=lambda note: note[:2])
    onsets, _, names, nuances = zip(*notes, strict=True) if notes else ((), (), (), ())
    return PlayedVoice(onsets, names, nuances)


@lru_cache(maxsize=8192)
def _note(token: str) -> tuple[str, int, str] | None:
    found = _NOTE.fullmatch(token)
    if not found or (found[1] not in ("rest", "]") and key_of(found[1]) < 0):
        return None
    name, above, below, rest = found.groups()
    if not (above or below):
        return name, _NO_STEP, rest
    step = UNITS * Fraction((above or "*1")[1:]) / int((below or "/1")[1:])
    return name, min(round(step), MOST_TICKS), rest


def _read_note(scanner: TakeScanner, in_chord: bool = False) -> tuple[str, int, Nuance]:
    note = _note(scanner.token)
    if note is None or (in_chord and note[1] != _NO_STEP):
        raise scanner.expected("a note such as " + ("c4+5>12" if in_chord else "c4/2+5>12"))
    return note[0], note[1], read_marks(scanner, note[2])


def _read_like(scanner: TakeScanner, earlier: Callable[[int], PlayedVoice | None]) -> PlayedVoice:
    model = earlier(scanner.whole(scanner.advance(), 0))
    if not model or not model.names:
        raise scanner.expected("a bar above that names the notes of this voice")
    nuances: list[Nuance] = []
    while scanner.advance() != "]":
        if scanner.token[:1] in ("", ")", "]"):
            raise scanner.expected("']'")
        if (more := scanner.more_times(bool(nuances))) is not None:
            nuances += nuances[-1:] * more
        else:
            nuances.append(read_marks(scanner, scanner.token.removeprefix(".")))
    if len(nuances) != len(model.names):
        problem = f"that bar has {len(model.names)} notes, and here are marks for {len(nuances)}"
        raise MidiflowError(problem, scanner.place)
    return model._replace(nuances=tuple(nuances))


def in_rotation(rows: dict[int, Row], channels: tuple[int, ...], spelt: bool) -> dict[int, Row]:
    """Rows in which every note's channel is `spelt`, or else only those that are out of turn."""
    following = dict(zip(channels, [*channels[1:], *channels[:1]], strict=True))
    turned, expected = dict(rows), channels[0]
    for number, row in sorted(rows.items()):
        nuances = [list(voice.nuances) for voice in row.voices]
        for _, _, rank, index in sorted(
            (*note, rank, index)
            for rank, voice in enumerate(row.voices)
            for index, note in enumerate(zip(voice.onsets, voice.keys, strict=True))
        ):
            nuance = nuances[rank][index]
            channel = expected if nuance.channel == USUAL else nuance.channel
            is_said = spelt or channel != expected
            nuances[rank][index] = nuance._replace(channel=channel if is_said else USUAL)
            expected = following.get(channel, expected)
        voices = (
            v._replace(nuances=tuple(own)) for v, own in zip(row.voices, nuances, strict=True)
        )
        turned[number] = row._replace(voices=tuple(voices))
    return turned
