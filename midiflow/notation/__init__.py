"""Music as it is engraved."""
