"""The mistakes of one score, told at once, and what each was probably meant to be."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from midiflow.errors import LimitError, MidiflowError, Place, Source, warn
from midiflow.music.signs import ARTICULATIONS, DYNAMICS

ARTICULATION_HINT = "staccato is c4-., an accent c4-> and tenuto c4--"
# Each pattern is looked for in the text nearby, where ‸ marks the start of the mistake.
_HINTS = {
    r"[0-9]‸,[0-9]": "a decimal has a point, as in 2.5",
    r"‸[,;]": "items are separated by spaces",
    r"wave\([^'\")]*‸": "a path goes in quotes",
    r"\b[a-g][#b]?[0-9]?‸\.": "a dotted note is written *3/2, and a staccato one c4-.",
    r"\b(?:cresc|dim|rit|accel)‸\.": "it takes no full stop",
    r"‸[♮𝄪𝄫]": "accidentals are #, ##, b and bb; a note with none is natural",
    r"\|‸:|‸:\|": "a repeat is written repeat([...])",
    r"‸x[0-9]+\b": "a repeat such as x4 follows an item, in a list",
    r"‸[a-z][\w#]*x[0-9]+\b": "a space goes before the x",
    r"\blyrics\(\[?‸\w": "lyrics go in quotes",
    r"\w-\s*‸[]|)^!_]": ARTICULATION_HINT,
    r"[^(]‸[a-z]{3,}:": "a field goes before the list, as in line(swing:2/3 [...])",
    r"‸[A-G][#b]?(?:(?:m|maj|min|dim|aug|sus|add)[0-9]*\b|/[A-G])": "a chord symbol goes in quotes",
    r"‸'[a-g][#b]?(?:m|dim|aug|sus)\w*'": "a chord symbol starts with a capital",
    r"\*‸/": "comments do not nest",
    r"‸//|(?:^|\s)‸#\s": "a comment starts with %",
    r"[a-z]\s+\(‸\w+:": "no space goes before the (",
    r"[( ][a-z]+\s*‸=": "a field is written with a colon, as in factor:2.0",
    r"\|\s*‸\]": "bar lines belong in line([...])",
    r"‸[a-z]{4,}\s*\[": "its arguments go in parentheses, right after it",
    r"‸[a-g][0-9]#": "a sharp comes before the octave, as in a#4",
    r"‸[A-G][#b]?[0-9]?\b": "notes are in lower case, and chord symbols in quotes",
    r"\b(?:name|text|lyric|marker|key):‸[A-Z]": "text goes in quotes",
    r"‸in\b": "is the 'local' before it missing or misspelt?",
}
_MOST_BEFORE, _MOST_AFTER = 100, 20
# What people call a field: (a field of the words where it is tried, what to write instead)
FIELD_HINTS = {
    "title": ("tempo", "name:"),
    "bpm": ("tempo", "tempo:"),
    "time": ("tempo", "meter:"),
    "program": ("tempo", "instrument:"),
    "transpose": ("tempo", "transpose(semitones:N [...]) around the notes"),
    "anacrusis": ("upbeat", "upbeat:"),
    "dynamic": ("tempo", "dynamic(p) among the notes"),
    "lyrics": ("unit", "lyrics('...') after the notes"),
    "gain": ("level", "level:"),
    "times": ("amount", "amount:"),
    "duration": ("bars", "rest*2 for beats, or rest(bars:2)"),
}
# What people write among notes, and what to write instead.
WORD_HINTS = {
    **{name: f"dynamic({name})" for name in DYNAMICS if name != "f"},
    **dict.fromkeys(["decresc", "decrescendo", "diminuendo"], "dim"),
    **dict.fromkeys(["rall", "rallentando", "ritard", "ritardando"], "rit"),
    **dict.fromkeys(["r", "z"], "rest"),
    **{name: f"a mark, as in c4{mark}" for mark, name in ARTICULATIONS.items()},
    "crescendo": "cresc",
    "accelerando": "accel",
    "a_tempo": "set(tempo:N)",
    "ped": "pedal",
    "fermata": "fermata(c4*2)",
    "grace": "grace([d5 e5])",
    "x": "x4 after an item, with no space",
    "ramp": "it between two values of a lane",
}


def hint_at(place: Place) -> str:
    """Advice for a mistake that begins at `place`."""
    text, start = place.source.text, place.start
    marked = f"{text[max(0, start - _MOST_BEFORE) : start]}‸{text[start : start + _MOST_AFTER]}"
    hints = (hint for pattern, hint in _HINTS.items() if re.search(pattern, marked))
    return next((f" ({hint})" for hint in hints), "")


_CLOSER_OF = {"[": "]", "(": ")", "{": "}"}
_NEXT_LINE = re.compile(r"[^\S\n]*+(?:%.*+)?\n++([^\S\n]*+)")
_PIECE = re.compile(
    r"""%[^\n]*|/\*(?s:.*?)\*/|'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+"
    | (?P<bracket>[][(){}])
    | ^(?P<indent>[^\S\n]*+)(?=[^\s%\])}])(?=(?P<starts>[a-z]\w*\(|\w+\s*=|(?:in|end)\b)?)""",
    re.VERBOSE | re.MULTILINE,
)


class _Open(NamedTuple):
    bracket: str
    offset: int
    indent: int
    is_flush: bool  # what it holds starts on the next line, and is not indented


def unclosed(noticed: Place) -> MidiflowError | None:
    """The error for a bracket that is missing, if that is what went wrong at `noticed`."""
    source = noticed.source
    counts = Counter(found["bracket"] for found in _PIECE.finditer(source.text))
    lacking = {one for one, closer in _CLOSER_OF.items() if counts[one] > counts[closer]}
    still_open, outdented = _open_at(source, noticed.start, lacking)
    suspects = outdented or [one for one in still_open[::-1] if one.bracket in lacking]
    if not suspects:
        return None
    place = Place(source, suspects[0].offset, suspects[0].offset + 1)
    if place.line == noticed.line:
        return None
    closers = "".join(_CLOSER_OF[one.bracket] for one in still_open[::-1])
    at_end = noticed.start == len(source.text) and not outdented and len(closers) < 20
    advice = f": add {closers} at the end" if at_end else ""
    return MidiflowError(f"this '{suspects[0].bracket}' is never closed{advice}", place)


def _open_at(source: Source, end: int, lacking: set[str]) -> tuple[list[_Open], list[_Open]]:
    """The brackets open at `end`, and those that a line further left should have followed."""
    stack, outdented, indent = list[_Open](), list[_Open](), 0
    for found in _PIECE.finditer(source.text):
        if found.start() > end or (found["bracket"] and found.start() == end):
            break
        if found["indent"] is not None:
            indent = len(found["indent"].expandtabs())
            last = stack[-1] if stack else None
            # A line at the same depth may go on with the list, unless it starts something new.
            is_new = bool(found["starts"]) and not (last and last.is_flush)
            if last and last.bracket in lacking and indent < last.indent + is_new:
                outdented.append(last)
        elif found["bracket"] in _CLOSER_OF:
            below = _NEXT_LINE.match(source.text, found.end())
            is_flush = below is not None and len(below[1].expandtabs()) == indent
            stack.append(_Open(found["bracket"], found.start(), indent, is_flush))
        elif found["bracket"] and stack:
            stack.pop()
            outdented = outdented if stack else []
    return stack, outdented


# Reading stops at so many mistakes. One message is told only so often.
MOST_MISTAKES, MOST_ALIKE = 20, 4
_CONFLICT = re.compile(r"^(?:<{7}|>{7})(?= |$)|^={7}$", re.MULTILINE)


class AlreadyToldError(MidiflowError):
    """Something cannot be read, for a mistake that has been noted."""

    def __init__(self) -> None:
        super().__init__("")


class _TooManyError(Exception):
    pass


class Mistakes:
    def __init__(self) -> None:
        self.found: list[MidiflowError] = []
        self._count = 0

    def add(self, error: MidiflowError, place: Place | None = None) -> None:
        """Note a mistake, at `place` if it has none. Past a limit, there is no going on."""
        error.place = error.place or place
        if isinstance(error, LimitError):
            raise error
        alike = [other.place for other in self.found if other.message == error.message]
        if not error.message or error.place in alike:
            return
        self._count += 1
        if len(alike) < MOST_ALIKE:
            self.found.append(error)
        if self._count == MOST_MISTAKES:
            raise _TooManyError

    def warn(self, message: str, place: Place | None) -> None:
        """Warn, unless the cause may be what a mistake left out."""
        if not self.found:
            warn(message, place)


@contextmanager
def gathering(source: Source) -> Iterator[Mistakes]:
    """Raise the mistakes of a block as one error, which is the first in the text."""
    mistakes = Mistakes()
    try:
        yield mistakes
    except _TooManyError:
        pass
    except LimitError:
        raise
    except MidiflowError as error:
        # On the line of an earlier mistake, it is most likely a consequence.
        lines = {earlier.place.line for earlier in mistakes.found if earlier.place}
        if error.message and not (error.place and error.place.line in lines):
            mistakes.found.append(error)
    if not mistakes.found:
        return
    if marker := _CONFLICT.search(source.text):
        raise MidiflowError(
            "this is a git conflict marker: keep one version of the passage, and delete the lines"
            " of <<<<<<<, ======= and >>>>>>>",
            Place(source, *marker.span()),
        )
    first, *others = sorted(mistakes.found, key=lambda e: e.place.start if e.place else 0)
    first.others = others
    raise first
