"""Configuration, the set of series, the loop and its checkpoints. Internal."""
