from . import HARD, PLACED, RUN, SOFT

LINE = f"--ti channels.npy --size 24x20 --max-count 5 {RUN}"
EXAMPLES = HARD | SOFT | PLACED | {"debug": "--debug 2"}
