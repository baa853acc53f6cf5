"""Music as it is played."""
