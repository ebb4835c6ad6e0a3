"""From a column of cells to numbers or days."""
