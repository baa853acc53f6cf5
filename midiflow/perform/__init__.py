"""A music, to a song: its songs arranged with their takes, and its filters done to notes."""
