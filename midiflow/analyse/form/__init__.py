"""The form of a piece: its repeats, with their endings, and its sections."""

from midiflow.analyse.form.folding import form_line, with_form

__all__ = ["folded", "form_line"]
