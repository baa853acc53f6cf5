"""The text of a take, which has a syntax of its own. `docs/take.md` describes it."""

from midiflow.formats.oz.take_printer import take_lines
from midiflow.formats.oz.take_reader import read_take

__all__ = ["read_take", "take_lines"]
