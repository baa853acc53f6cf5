"""A local page that follows a file as it is edited."""
