LINE = "holes.npy --filter 2x2 -n 1 --seed 1 --threads 1 -o fill.npy"
EXAMPLES = {"output": "--output other.npy", "method": ("infill holes.npy -o fill.npy", "--method laplace")}
