"""What the service has stored and done, as blocks."""
