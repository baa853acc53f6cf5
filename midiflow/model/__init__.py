"""Immutable musical values. No input or output."""
