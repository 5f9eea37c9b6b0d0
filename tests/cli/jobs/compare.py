from . import HARD, PLACED

LINE = "discs.npy channels.npy --max-lag 4"
EXAMPLES = HARD | PLACED | {"conductivity": "--conductivity 0=1,1=10,2=5"}
