from . import HARD, PLACED

LINE = "discs.npy channels.npy --max-lag 4"
EXAMPLES = HARD | PLACED
