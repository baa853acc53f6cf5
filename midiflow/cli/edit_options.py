"""The sequencer's flags, and how they are applied."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

from midiflow.cli.options import Options, Parsed, chosen, group, positive_number, typed_number
from midiflow.errors import MidiflowError, quoted, reporting

if TYPE_CHECKING:
    from midiflow.piece import Piece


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
    from midiflow.edit.instruments import as_program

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
