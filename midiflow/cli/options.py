"""The options that several commands share, in groups."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from midiflow.bounds import LIMITS, limits
from midiflow.errors import MidiflowError, reporting, with_flags
from midiflow.formats.table import FORMATS

Command = TypeVar("Command", bound=Callable[..., Any])
Options = dict[str, Any]
PATH = click.Path(allow_dash=True, readable=False)
inputs = click.argument("inputs", nargs=-1, required=True, type=PATH)


class Parsed(click.ParamType):  # type: ignore[type-arg]
    """A value read by one of our functions, whose refusal is then a mistake of usage."""

    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except MidiflowError as error:
            self.fail(with_flags(str(error)), param, ctx)


def typed_number(text: str) -> Any:
    from midiflow.music.numbers import exact

    try:
        return exact(text.replace(",", "."))
    except MidiflowError:
        return exact(text)  # to be refused in the words that were typed


def positive_number(text: str) -> Any:
    if (number := typed_number(text)) <= 0:
        raise MidiflowError("it must be above 0")
    return number


def _envelope(text: str) -> Any:
    from midiflow.music.envelope import as_shape

    return as_shape(text)


def _encoding(text: str) -> str:
    from midiflow.music.text import as_encoding

    return as_encoding(text)


def _hint(text: str) -> str:
    from midiflow.analyse.beats.hint import as_hint

    as_hint(text)
    return text


def _limit(text: str) -> tuple[str, float]:
    name, equals, value = text.partition("=")
    if not equals:
        raise MidiflowError("expected NAME=N, such as hours=24")
    number = float(typed_number(value))
    with limits(**{name: number}):  # which refuses an unknown name
        return name, number


def _apply_limits(ctx: click.Context, _: click.Parameter, changes: Any) -> None:
    ctx.with_resource(limits(**dict(changes or ())))


def _apply_strict(ctx: click.Context, _: click.Parameter, strict: bool) -> bool:
    ctx.with_resource(reporting(strict=strict))
    return strict


def group(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


def output(what: str) -> Callable[[Command], Command]:
    return group(
        click.option("-o", "--output", type=PATH, help=f"{what}; - is standard output."),
        click.option("--force", is_flag=True, help="Replace an output that -o does not name."),
    )


READING = ("format", "tempo", "edition", "encoding", "strict", "wave_dir", "tune", "beats", "hint")
reading = group(
    click.option("--from", "format", type=click.Choice(list(FORMATS)), help="The input's format."),
    click.option(
        "--tempo", type=Parsed("bpm", positive_number), help="Of stack text.  [default: 120]"
    ),
    click.option("--edition", type=click.Choice(["2014", "2025"]), help="Of a .dj.oz score."),
    click.option("--encoding", type=Parsed("name", _encoding), help="Of the input's text."),
    click.option("--tune", metavar="X", help="Of a book of ABC tunes: its number or title."),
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

barring = group(
    click.option("--beats", metavar="auto|file|find|FILE.csv", help="Where bars come from."),
    click.option(
        "--hint", type=Parsed("bpm=96,meter=3/4,pickup=1", _hint), help="Helps to find the beats."
    ),
)
workers = group(
    click.option("--jobs", type=click.IntRange(1), metavar="N", help="Files at once, in a batch."),
    click.option("--scheduler", metavar="ADDRESS", help="Run a batch on this Dask cluster."),
)

SOUND = ("peak", "chords", "envelope", "instrument", "soundfont", "rate", "bits", "tail")
sound = group(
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


def chosen(options: Options, names: tuple[str, ...]) -> Options:
    """The options of one group that the user gave."""
    return {name: options[name] for name in names if options.get(name) is not None}


def examples(*lines: str) -> str:
    """A command's epilog."""
    title = "Examples:" if len(lines) > 1 else "Example:"
    return "\n  ".join([f"\b\n{title}", *lines])


def names_a_folder(output: str) -> bool:
    return output.endswith(("/", "\\")) or Path(output).is_dir()
