"""Prices and returns: files, vendors, calendars and checks."""
