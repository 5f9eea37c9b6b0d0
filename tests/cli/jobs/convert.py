LINE = "slice.npy a.vti"
