"""From bytes to models and back. `table` lists the formats."""
