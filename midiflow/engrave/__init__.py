"""A score, to the notation that its author wrote."""
