from . import HARD, PLACED

LINE = "channels.npy -o a.png"
EXAMPLES = HARD | PLACED
