"""Dates, periods, and when markets trade."""
