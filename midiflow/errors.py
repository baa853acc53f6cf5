"""Errors and warnings, and the place in a text that they point to."""

import importlib
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from contextvars import ContextVar
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

EXCERPT_COLUMNS = 100
_KEYWORD = re.compile(r"`(?:limits\(([^`()]*)\)|([a-z_]+)=([^`\s]*))`")
# The keywords whose flag has another name.
_FLAGS = {"format": "from"}


class Source:
    """A text being read, with the name of its file and the folder that holds it."""

    def __init__(self, text: str, name: str = "<text>", folder: Path | None = None) -> None:
        self.text, self.name, self.folder = text, name, folder


class Place(NamedTuple):
    """The characters from `start` up to `end` in a source."""

    source: Source
    start: int
    end: int

    @property
    def line(self) -> int:
        return self.source.text.count("\n", 0, self.start) + 1

    @property
    def column(self) -> int:
        return self.start - self.source.text.rfind("\n", 0, self.start)

    def __str__(self) -> str:
        return f"{self.source.name}:{self.line}:{self.column}"

    def shifted(self, characters: int) -> "Place":
        return Place(self.source, self.start + characters, self.end + characters)

    def excerpt(self) -> str:
        """The line, shortened if need be, above carets."""
        indent = self.column - 1
        if indent > EXCERPT_COLUMNS - 20:
            indent = EXCERPT_COLUMNS // 2
        first = self.start - indent
        line = self.source.text[first : first + EXCERPT_COLUMNS].partition("\n")[0]
        shown = "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in line)
        carets = max(1, min(self.end - self.start, len(line) - indent))
        return f"{shown}\n{' ' * indent}{'^' * carets}"


class _Report(Exception):
    """A message, and what is known of where it applies."""

    def __init__(self, message: str, place: Place | None = None, file: str | None = None) -> None:
        super().__init__(message)
        self.message, self.place, self.file = message, place, file

    def _headline(self, label: str = "") -> str:
        where = self.place or self.file
        return printable(f"{where}: {label}{self.message}" if where else label + self.message)


class MidiflowError(_Report):
    """Anything that a user's input or machine can cause. `others` are later mistakes of its text.

    >>> print(MidiflowError("unknown note", Place(Source("[a h]", "tune.dj.oz"), 3, 4)))
    tune.dj.oz:1:4: unknown note
    [a h]
       ^
    """

    others: Sequence["MidiflowError"] = ()

    def __str__(self) -> str:
        excerpt = [self.place.excerpt()] if self.place else []
        return "\n".join([self._headline(), *excerpt, *map(str, self.others)])


class LimitError(MidiflowError):
    """The input asks for more than a limit allows.

    >>> import midiflow as mf
    >>> try:
    ...     mf.parse("mute(amount:99999999999)")
    ... except LimitError as error:
    ...     print(error.message)
    more than the limit of 10,000,000 notes or other items; `limits(notes=N)` raises it
    """


class MidiflowWarning(_Report, UserWarning):
    """Something was repaired, guessed or left out.

    >>> import midiflow as mf
    >>> with warnings.catch_warnings(record=True, action="always") as said:
    ...     _ = mf.parse("[[c d e f]]")
    >>> said[0].category is MidiflowWarning
    True
    """

    def __str__(self) -> str:
        return self._headline("warning: ")


class MidiflowNotice(MidiflowWarning):
    """The outcome of a change that was asked for. Never an error, even when strict.

    >>> print(MidiflowNotice("moved 3 notes", file="tune.mid"))
    tune.mid: moved 3 notes
    """

    def __str__(self) -> str:
        return self._headline()


class _Reporting(NamedTuple):
    file: str | None = None
    strict: bool = False
    quiet: bool = False
    logs: tuple[list[MidiflowWarning], ...] = ()


_reporting = ContextVar("reporting", default=_Reporting())  # noqa: B039 (immutable)


@contextmanager
def reporting(
    file: str | None = None, *, strict: bool = False, quiet: bool = False
) -> Iterator[list[MidiflowWarning]]:
    """Name `file` in the errors and warnings of a block, and collect the warnings.

    `strict` turns warnings into errors; `quiet` keeps them from `warnings`.
    """
    outer, log = _reporting.get(), list[MidiflowWarning]()
    token = _reporting.set(
        _Reporting(
            file or outer.file, strict or outer.strict, quiet or outer.quiet, (*outer.logs, log)
        )
    )
    try:
        yield log
    except MidiflowError as error:
        error.file = error.file or file
        raise
    finally:
        _reporting.reset(token)


@contextmanager
def unheard() -> Iterator[None]:
    """Discard the warnings of a block, for work whose result the user never gets."""
    token = _reporting.set(_Reporting(quiet=True))
    try:
        yield
    finally:
        _reporting.reset(token)


@contextmanager
def located(place: Place | None) -> Iterator[None]:
    """Point the errors of a block that have no place yet to `place`."""
    try:
        yield
    except MidiflowError as error:
        error.place = error.place or place
        raise


def warn(message: str, place: Place | None = None) -> None:
    """Say that something was repaired, guessed or left out."""
    if _reporting.get().strict:
        raise MidiflowError(f"{message} (refused: strict)", place)
    _say(MidiflowWarning(message, place))


def notify(message: str) -> None:
    """Say what came of a change that was asked for."""
    _say(MidiflowNotice(message))


def _say(warning: MidiflowWarning) -> None:
    current = _reporting.get()
    warning.file = current.file
    for log in current.logs:
        log.append(warning)
    if not current.quiet:
        warnings.warn(warning, stacklevel=3)


def with_flags(message: str) -> str:
    """A message for the command line: each keyword that stands in backticks becomes its flag.

    >>> with_flags("try `peak='fit'`, `force=True`, `wave_dir=` or `limits(notes=N)`")
    'try --peak fit, --force, --wave-dir or --limit notes=N'
    """

    def flag(found: re.Match[str]) -> str:
        limit, keyword, value = found.groups()
        if keyword is None:
            return f"--limit {limit}".rstrip()
        value = "" if value == "True" else value.strip("'")
        return f"--{_FLAGS.get(keyword, keyword).replace('_', '-')} {value}".rstrip()

    return _KEYWORD.sub(flag, message)


def printable(text: str) -> str:
    r"""Spell out what a terminal would obey rather than show.

    >>> print(printable("Rêve\x1b[2J"))
    Rêve\x1b[2J
    """
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def quoted(word: object) -> str:
    """A user's word, quoted and kept short."""
    text = str(word)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def suggestion(word: str, choices: Iterable[str], most: int = 1, cutoff: float = 0.5) -> str:
    """The nearest choices, as the end of a message.

    >>> suggestion("strech", ["stretch", "drone"])
    " (did you mean 'stretch'?)"
    """
    from difflib import get_close_matches

    by_lowercase = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word[:60].lower(), by_lowercase, most, cutoff)
    names = " or ".join(quoted(by_lowercase[name]) for name in near)
    return f" (did you mean {names}?)" if near else ""


def counted(count: int, noun: str) -> str:
    """A count and its noun.

    >>> counted(1, "note"), counted(1200, "note")
    ('1 note', '1,200 notes')
    """
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def import_extra(module: str, package: str, purpose: str, library: str = "") -> ModuleType:
    """Import an optional dependency, or say how to install it and its system `library`."""
    try:
        with redirect_stdout(None):  # some of them print as they load
            return importlib.import_module(module)
    except (ImportError, OSError) as error:
        advice = f"{purpose} needs {package}: pip install {package}"
        raise MidiflowError(advice + (f"; {library}" if library else "")) from error
