"""From a file's tables to the prices or returns that the user means."""
