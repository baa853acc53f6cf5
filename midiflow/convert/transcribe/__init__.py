"""A song, to a score that spells it exactly: grid, voices, steps, bars, repeats, tracks."""
