"""From a sheet to a table: its headers, its columns, and which of them hold dates."""
