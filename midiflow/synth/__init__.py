"""From models to samples."""
