"""Tools for developing midiflow; none is installed with it."""
