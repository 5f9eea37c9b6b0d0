from . import HARD, PLACED, RUN, SOFT, SOURCES

LINE = f"--ti slice.npy --size 24x20 --effort 0.05 {RUN}"
TREND = "--aux-ti x --aux x"
EXAMPLES = (
    HARD | SOFT | SOURCES | PLACED | {"aux_ti": (TREND, "--aux-ti y --aux y"), "aux": (TREND, "--aux-ti y --aux y")}
)
EXAMPLES |= {"proportions": "--proportions 0.6,0.4", "soft_mode": "--soft-mode likelihood"}
