"""ABC 2.1: tunes as text."""
