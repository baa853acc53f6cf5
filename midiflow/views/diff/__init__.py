"""What changed musically between two pieces."""

from midiflow.views.diff.report import Comparison, compare
from midiflow.views.diff.timeline import Version

__all__ = ["Comparison", "Version", "compare"]
