"""The HTTP server: its guards, its routes and the live page."""
