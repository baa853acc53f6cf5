"""A song, to another song."""
