"""Every file that mps reads or writes. `reader` and `writer` are the way in for grids and points."""
