"""One series, with no I/O, clock or threads. Internal: the public names are in `monitor`."""
