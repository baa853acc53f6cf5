"""The options that several commands share, in groups."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

from midiflow.bounds import LIMITS, limits
from midiflow.errors import MidiflowError, reporting
from midiflow.formats.table import FORMATS

Command = TypeVar("Command", bound=Callable[..., Any])
Options = dict[str, Any]
PATH = click.Path(allow_dash=True, readable=False)


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value read by one of our functions, whose refusal is then a mistake of usage."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except MidiflowError as error:
            self.fail(str(error), param, ctx)


def _number(text: str) -> Any:
    from midiflow.music.numbers import exact

    return exact(text.replace(",", "."))


def _positive(text: str) -> Any:
    if (number := _number(text)) <= 0:
        raise MidiflowError("it must be above 0")
    return number


def _span(least: int, whole: bool) -> Callable[[str], tuple[Any, Any]]:
    def parse(text: str) -> tuple[Any, Any]:
        start, colon, finish = text.partition(":")
        if not colon and (not whole or "-" in text):
            raise MidiflowError("expected FROM:TO, such as 10:20, 10: or :20")
        first = _number(start) if start else least
        last = _number(finish) if finish else None if colon else first
        if first < least or (last is not None and last < first):
            raise MidiflowError(f"FROM must be at least {least}, and TO at least FROM")
        if whole and (first % 1 or (last or 0) % 1):
            raise MidiflowError("bars are whole numbers")
        return first, last

    return parse


def _channels(text: str) -> list[int]:
    channels: list[int] = []
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-")]
        if (
            len(ends) > 2
            or not all(end in map(str, range(16)) for end in ends)
            or int(ends[0]) > int(ends[-1])
        ):
            raise MidiflowError("expected channels from 0 to 15, such as 0,2-4,9")
        channels += range(int(ends[0]), int(ends[-1]) + 1)
    return channels


def _grid(text: str) -> str:
    from midiflow.edit.quantize import as_grid

    as_grid(text)
    return text


def _envelope(text: str) -> Any:
    from midiflow.music.envelope import as_shape

    return as_shape(text)


def _encoding(text: str) -> str:
    from midiflow.music.text import as_encoding

    return as_encoding(text)


def _limit(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise MidiflowError("expected NAME=N, such as hours=24")
    with limits(**{name: float(_number(value))}):
        return name, float(_number(value))


def _apply_limits(ctx: click.Context, _: click.Parameter, changes: Any) -> None:
    ctx.with_resource(limits(**dict(changes or ())))


def _apply_strict(ctx: click.Context, _: click.Parameter, strict: bool) -> bool:
    ctx.with_resource(reporting(strict=strict))
    return strict


def _group(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def output(what: str) -> Callable[[Command], Command]:
    return _group(
        click.option("-o", "--output", type=PATH, help=f"{what}; - is standard output."),
        click.option("--force", is_flag=True, help="Replace an output that -o does not name."),
    )


READING = ("format", "tempo", "edition", "encoding", "strict", "wave_dir")
reading = _group(
    click.option("--from", "format", type=click.Choice(list(FORMATS)), help="The input's format."),
    click.option("--tempo", type=Parsed("bpm", _positive), help="Of stack text.  [default: 120]"),
    click.option("--edition", type=click.Choice(["2014", "2025"]), help="Of a .dj.oz score."),
    click.option("--encoding", type=Parsed("name", _encoding), help="Of the input's text."),
    click.option(
        "--wave-dir",
        type=click.Path(file_okay=False, readable=False),
        help="One more folder of sounds and instruments.",
    ),
    click.option(
        "--strict", is_flag=True, callback=_apply_strict, help="A warning becomes an error."
    ),
    click.option(
        "--limit",
        type=Parsed("name=n", _limit),
        multiple=True,
        callback=_apply_limits,
        expose_value=False,
        help=f"Change a limit: {', '.join(LIMITS)}.",
    ),
)

SOUND = ("peak", "chords", "envelope", "instrument", "soundfont", "rate", "bits")
sound = _group(
    click.option(
        "--peak",
        type=click.Choice(["fit", "clip", "refuse"]),
        help="For samples outside [-1, 1].  [default: fit]",
    ),
    click.option("--chords", type=click.Choice(["sum", "mean"]), help="[default: sum]"),
    click.option(
        "--envelope",
        type=Parsed("shape[:n,n]", _envelope),
        help="none, trapezoid, adsr or hyperbola.",
    ),
    click.option("--instrument", metavar="NAME", help="For notes that name none."),
    click.option("--soundfont", metavar="FILE|gm", help="Play through FluidSynth, in stereo."),
    click.option(
        "--rate", type=click.IntRange(1000, 384_000), metavar="HZ", help="[default: 44100]"
    ),
    click.option("--bits", type=click.Choice([8, 16, 24, 32]), help="[default: 16]"),
)

CHANNELS = Parsed("list", _channels)
BARS, SECONDS = Parsed("from:to", _span(1, True)), Parsed("from:to", _span(0, False))
EDITS = ("channels", "bars", "cut", "quantize", "transpose", "stretch", "shift")
sequencing = _group(
    click.option("--join", is_flag=True, help="Play several inputs in turn."),
    click.option("--overlay", is_flag=True, help="Play several inputs at once."),
    click.option("--channels", type=CHANNELS, help="Keep these: 0,2-4,9."),
    click.option("--bars", type=BARS, help="Keep these bars, both included."),
    click.option("--cut", type=SECONDS, help="Keep these seconds."),
    click.option(
        "--quantize", type=Parsed("grid", _grid), help="Snap to a note value (1/16) or auto."
    ),
    click.option("--transpose", type=int, metavar="N", help="By semitones; drums stay."),
    click.option("--stretch", type=Parsed("x", _positive), help="Last X times as long."),
    click.option("--shift", type=Parsed("ms", _number), help="Start this much later."),
)


def chosen(options: Options, names: tuple[str, ...]) -> Options:
    """The options of one group that the user gave."""
    return {name: options[name] for name in names if options.get(name) is not None}


def examples(*lines: str) -> str:
    """A command's epilog."""
    title = "Examples:" if len(lines) > 1 else "Example:"
    return "\n  ".join([f"\b\n{title}", *lines])
