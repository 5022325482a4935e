"""The live page: a static shell whose script polls for HTML and SVG that are drawn here."""
