LINE = "texture.npy --filter 2x2 -o energy.npy"
EXAMPLES = {"output": "--output other.npy", "residual": "--residual other.npy"}
