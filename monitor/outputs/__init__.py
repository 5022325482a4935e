"""Metrics, web routes, pages and reports, from snapshots and events. Internal."""
