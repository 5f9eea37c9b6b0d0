LINE = "slice.npy"
