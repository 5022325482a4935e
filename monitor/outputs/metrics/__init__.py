"""Prometheus metrics: the families of a series, those of the daemon, and the scrape."""
