"""A score's partitions and tracks, laid out in time and played plainly."""
