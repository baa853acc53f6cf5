"""The options that several commands share, in groups, and how the sequencer's are applied."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from midiflow.bounds import LIMITS, limits
from midiflow.errors import MidiflowError, quoted, reporting, with_flags
from midiflow.formats.table import FORMATS

if TYPE_CHECKING:
    from midiflow.piece import Piece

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


def _seconds(text: str) -> tuple[Any, Any]:
    start, colon, finish = text.partition(":")
    if not colon:
        raise MidiflowError(f"expected FROM:TO, such as 10:20, 10: or :20, not {quoted(text)}")
    first, last = typed_number(start) if start else 0, typed_number(finish) if finish else None
    if first < 0 or (last is not None and last < first):
        raise MidiflowError(f"FROM must be at least 0, and TO at least FROM, not {quoted(text)}")
    return first, last


def _bar_list(text: str) -> Any:
    from midiflow.edit.arranging import as_bar_list

    return as_bar_list(text)


def _bar_span(text: str) -> tuple[int, int | None]:
    """For a view, which shows bars as they stand."""
    from midiflow.edit.arranging import BarSpan

    match _bar_list(text):
        case [BarSpan(first, last)]:
            return first or 0, last
    raise MidiflowError(f"expected one span of bars, such as 9:16, not {quoted(text)}")


def _program(text: str) -> str:
    from midiflow.edit.notes import as_program

    as_program(text)
    return text


def _channels(text: str) -> list[int]:
    channels: list[int] = []
    for part in text.split(","):
        ends = [end.strip() for end in part.split("-")]
        if (
            len(ends) > 2
            or not all(end in map(str, range(16)) for end in ends)
            or int(ends[0]) > int(ends[-1])
        ):
            raise MidiflowError(
                f"expected channels from 0 to 15, such as 0,2-4,9, not {quoted(text)}"
            )
        channels += range(int(ends[0]), int(ends[-1]) + 1)
    return channels


def _grid(text: str) -> str:
    from midiflow.edit.quantize import as_grid

    as_grid(text)
    return text


CHANNELS = Parsed("list", _channels)
BARS, SECONDS = Parsed("from:to", _bar_span), Parsed("from:to", _seconds)
FACTOR = Parsed("x", positive_number)
# In the order in which they apply, after the choice of tracks.
_EDITS = (
    "channels", "bars", "cut", "quantize", "transpose", "level", "program", "bpm", "stretch",
    "trim", "shift",
)  # fmt: skip
_CONFINABLE = ("transpose", "quantize", "level", "program")
sequencing = group(
    click.option("--join", is_flag=True, help="Play several inputs in turn."),
    click.option("--overlay", is_flag=True, help="Play several inputs at once."),
    click.option(
        "--tracks", metavar="LIST", help="Keep these, by number, name, instrument or drums."
    ),
    click.option("--drop-tracks", metavar="LIST", help="Remove these."),
    click.option("--channels", type=CHANNELS, help="Keep these: 0,2-4,9."),
    click.option(
        "--bars", type=Parsed("list", _bar_list), help="Play these: 1:4,+2,9: (+2 are empty)."
    ),
    click.option("--cut", type=SECONDS, help="Keep these seconds."),
    click.option(
        "--only", metavar="LIST", help="The tracks for --quantize, --transpose, --level, --program."
    ),
    click.option(
        "--quantize", type=Parsed("grid", _grid), help="Snap to a note value (1/16) or auto."
    ),
    click.option("--transpose", type=int, metavar="N", help="By semitones; drums stay."),
    click.option("--fold", is_flag=True, default=None, help="Keep notes in range, by octaves."),
    click.option("--level", type=FACTOR, help="Multiply velocities."),
    click.option("--program", type=Parsed("name", _program), help="An instrument or drum kit."),
    click.option("--bpm", type=Parsed("n", positive_number), help="The opening tempo."),
    click.option("--stretch", type=FACTOR, help="Last X times as long."),
    click.option("--trim", is_flag=True, default=None, help="Drop the silence at both ends."),
    click.option("--shift", type=Parsed("ms", typed_number), help="Start this much later."),
)


def edits_in(options: Options) -> Options:
    """The edits that the user asked for."""
    edits = chosen(options, ("tracks", "drop_tracks", "only", "fold", *_EDITS))
    if "only" in edits and edits.keys().isdisjoint(_CONFINABLE):
        raise click.UsageError(
            "--only needs --transpose, --quantize, --level or --program; --tracks keeps tracks"
        )
    if "fold" in edits and "transpose" not in edits:
        raise click.UsageError("--fold needs --transpose")
    return edits


def check_inputs(names: Sequence[str], options: Options) -> None:
    if options["join"] and options["overlay"]:
        raise click.UsageError("--join and --overlay exclude each other")
    if len(names) > 1 and not (options["join"] or options["overlay"]):
        raise click.UsageError("several inputs need --join or --overlay")


def united(pieces: list["Piece"], options: Options) -> "Piece":
    if len(pieces) == 1:
        return pieces[0]
    from midiflow.api.edits import concatenate, overlay

    return concatenate(pieces) if options["join"] else overlay(pieces)


def edited(piece: "Piece", edits: Options) -> "Piece":
    if not edits:
        return piece
    from midiflow.api import edits as sequencer

    piece, only = _with_chosen_tracks(piece, edits)
    functions: dict[str, Callable[[Piece, Any], Piece]] = {
        "channels": sequencer.keep_channels,
        "bars": sequencer.arrange_bars,
        "cut": lambda piece, span: sequencer.cut(piece, *span),
        "quantize": partial(sequencer.quantize, only=only),
        "transpose": partial(sequencer.transpose, only=only, fold="fold" in edits),
        "level": partial(sequencer.scale_velocity, only=only),
        "program": partial(sequencer.set_program, only=only),
        "bpm": sequencer.set_bpm,
        "stretch": sequencer.stretch,
        "trim": lambda piece, _: sequencer.trim(piece),
        "shift": sequencer.shift,
    }
    for name in filter(edits.__contains__, _EDITS):
        piece = functions[name](piece, edits[name])
    return piece


def _with_chosen_tracks(piece: "Piece", edits: Options) -> tuple["Piece", Any]:
    """The piece with the tracks that stay, and those of `--only`. All are named as in the input."""
    from midiflow.api.edits import keep_tracks
    from midiflow.edit.tracks import Selection, remaining_tracks, select

    if edits.keys().isdisjoint(("tracks", "drop_tracks", "only")):
        return piece, None
    if "only" in edits and not piece.is_song:  # so that its tracks stay as they are
        piece = keep_tracks(piece, select(piece.timing(), None))
    song = piece.timing()
    with reporting(piece.name):
        kept, only = select(song, edits.get("tracks")), select(song, edits.get("only"))
        kept &= ~select(song, edits.get("drop_tracks", []))
    if not kept.chosen.all():
        piece, only = keep_tracks(piece, kept), Selection(only.chosen[remaining_tracks(song, kept)])
    return piece, only if "only" in edits else None
