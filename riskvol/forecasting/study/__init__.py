"""The simulation study that chooses a set's weights and their penalty."""
