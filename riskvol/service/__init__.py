"""The daily pass and everything that keeps it running."""
