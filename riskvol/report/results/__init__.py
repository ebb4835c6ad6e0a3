"""The blocks of each other kind of result."""
