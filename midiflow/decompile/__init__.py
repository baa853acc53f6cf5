"""Notation and a take, to a score."""
