"""Books: what someone holds, valued in money on scenarios."""
