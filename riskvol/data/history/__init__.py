"""A tracked index's stored prices, and what a new download does to them."""
