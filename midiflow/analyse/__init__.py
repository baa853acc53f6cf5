"""A song, to notation: beats, rhythm, voices, hands, key and spelling."""
