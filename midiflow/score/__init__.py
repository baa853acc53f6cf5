"""Music as it is typed."""
