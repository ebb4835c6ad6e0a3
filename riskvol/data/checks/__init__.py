"""Tells bad prices from real moves, and what to do about each."""
