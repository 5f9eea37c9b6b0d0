"""Whether grids are like their reference, by the scatter between the reference's own windows."""
