"""The form of a piece: its repeats, with their endings, and its sections."""

from midiflow.analyse.form.folding import folded, form_line

__all__ = ["folded", "form_line"]
