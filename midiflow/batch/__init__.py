"""Converting many files, so that no failure costs more than its own file."""

from midiflow.batch.convert import BatchReport, convert_all

__all__ = ["BatchReport", "convert_all"]
