"""Blocks, and how they become a terminal's tables, HTML, JSON, CSV and workbooks."""
