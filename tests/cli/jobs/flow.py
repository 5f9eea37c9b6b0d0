LINE = "slice.npy --phase 1"
EXAMPLES = {"conductivity": "--conductivity 0=1,1=10"}
