"""Notation, to a score."""
