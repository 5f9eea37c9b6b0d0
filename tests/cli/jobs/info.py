from . import WELLS

LINE = "slice.npy"
EXAMPLES = {name: ("info hard.csv", flags) for name, flags in WELLS.items()}
