from . import HARD, PLACED, RUN

LINE = f"--ti discs.npy --size 24x20 --effort 0.01 {RUN}"
EXAMPLES = {"proportions": "--proportions 0.6,0.4", "phases": "--phases 2"} | (
    HARD | PLACED | {"model": (f"anneal --model anneal_1.model --size 24x20 --effort 0.01 {RUN}", "--model other")}
)
