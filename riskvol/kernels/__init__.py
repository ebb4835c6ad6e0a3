"""Compiled code. Arrays in, arrays out; the caller owns every buffer."""
