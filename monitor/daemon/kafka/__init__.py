"""Kafka as the daemon's source: alone, or as a member of a group that hands state around."""
