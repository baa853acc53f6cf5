"""The sequencer's flags, and how they are applied."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import click

from midiflow.cli.options import Options, Parsed, chosen, group, positive_number, typed_number
from midiflow.errors import MidiflowError

if TYPE_CHECKING:
    from midiflow.piece import Piece


def _span(least: int, whole: bool) -> Callable[[str], tuple[Any, Any]]:
    def parse(text: str) -> tuple[Any, Any]:
        start, colon, finish = text.partition(":")
        if not colon and (not whole or "-" in text):
            raise MidiflowError("expected FROM:TO, such as 10:20, 10: or :20")
        first = typed_number(start) if start else least
        last = typed_number(finish) if finish else None if colon else first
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


CHANNELS = Parsed("list", _channels)
BARS, SECONDS = Parsed("from:to", _span(1, True)), Parsed("from:to", _span(0, False))
EDITS = ("channels", "bars", "cut", "quantize", "transpose", "stretch", "shift")
sequencing = group(
    click.option("--join", is_flag=True, help="Play several inputs in turn."),
    click.option("--overlay", is_flag=True, help="Play several inputs at once."),
    click.option("--channels", type=CHANNELS, help="Keep these: 0,2-4,9."),
    click.option("--bars", type=BARS, help="Keep these bars, both included."),
    click.option("--cut", type=SECONDS, help="Keep these seconds."),
    click.option(
        "--quantize", type=Parsed("grid", _grid), help="Snap to a note value (1/16) or auto."
    ),
    click.option("--transpose", type=int, metavar="N", help="By semitones; drums stay."),
    click.option("--stretch", type=Parsed("x", positive_number), help="Last X times as long."),
    click.option("--shift", type=Parsed("ms", typed_number), help="Start this much later."),
)


def edits_in(options: Options) -> Options:
    """The edits that the user asked for, in the order in which they apply."""
    return chosen(options, EDITS)


def check_inputs(names: Sequence[str], options: Options) -> None:
    if options["join"] and options["overlay"]:
        raise click.UsageError("--join and --overlay exclude each other")
    if len(names) > 1 and not (options["join"] or options["overlay"]):
        raise click.UsageError("several inputs need --join or --overlay")


def united(pieces: list["Piece"], options: Options) -> "Piece":
    from midiflow.api import editing

    unite = editing.concatenate if options["join"] else editing.overlay
    return pieces[0] if len(pieces) == 1 else unite(pieces)


def edited(piece: "Piece", edits: Options) -> "Piece":
    from midiflow.api import editing

    for name, value in edits.items():
        match name:
            case "channels":
                piece = editing.keep_channels(piece, value)
            case "bars":
                piece = editing.cut_bars(piece, *value)
            case "cut":
                piece = editing.cut(piece, *value)
            case _:
                piece = getattr(editing, name)(piece, value)
    return piece
