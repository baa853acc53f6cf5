"""Ways to show a piece."""
