"""Until their users take them from their own files."""

from midiflow.edit.arranging import bar_ticks
from midiflow.edit.cutting import check_cut
from midiflow.edit.speed import stretch
from midiflow.edit.transposing import transpose

__all__ = ["bar_ticks", "check_cut", "stretch", "transpose"]
