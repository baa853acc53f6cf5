"""From a command's arguments to a piece, and to the name of its output."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import IO

from midiflow.cli.options import READING, Options, check_inputs, chosen, edited, edits_in, united
from midiflow.errors import MidiflowError
from midiflow.files import is_same_file
from midiflow.formats.table import stem_of
from midiflow.piece import Piece, load


def load_one(name: str, options: Options) -> Piece:
    return load(sys.stdin.buffer if name == "-" else name, **chosen(options, READING))


def load_edited(names: Sequence[str], options: Options) -> Piece:
    """The inputs as one piece, after the sequencer's options."""
    check_inputs(names, options)
    return edited(united([load_one(name, options) for name in names], options), edits_in(options))


def output_target(names: Sequence[str], options: Options, extension: str) -> str | IO[bytes]:
    """Where one output goes. A default name never replaces a file without --force."""
    name: str | None = options["output"]
    if name == "-" or (name is None and names[0] == "-"):
        return sys.stdout.buffer
    target = name or stem_of(names[0]) + extension
    if any(is_same_file("/dev/stdin" if source == "-" else source, target) for source in names):
        raise MidiflowError(
            "the output would replace its own input; name another with -o", file=target
        )
    if name is None and not options["force"] and Path(target).exists():
        raise MidiflowError("it exists already; --force replaces it, -o names another", file=target)
    return target
