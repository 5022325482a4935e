"""Pure functions of a sorted sample. Internal: the public names are in `monitor`."""
