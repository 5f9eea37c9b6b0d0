from . import RUN

LINE = f"--ti texture.npy --method skip-sad {RUN}"
EXAMPLES = {
    "score_map": "--score-map other.npy",
    "output": ("--plot", "--output other"),
    "template_dtype": ("--template slice.npy --threshold 1e9", "--template-dtype uint8"),
    "threads": ("-n 2", "--threads 2"),
    "weights": "--weights 2",
}
