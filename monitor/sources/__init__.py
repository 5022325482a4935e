"""Bytes to batches of observations. Internal."""
