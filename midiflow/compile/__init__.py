"""A score, to a song."""
