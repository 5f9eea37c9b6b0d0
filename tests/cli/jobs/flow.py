LINE = "slice.npy"
EXAMPLES = {"conductivity": "--conductivity 0=1,1=10", "axes": "--axes y"}
