"""The choices and bounds that the sequential models share with MPSlib's parameter files."""

PATHS = ("sequential", "random", "preferential")
DEFAULT_PATH, DEFAULT_ENTROPY_FACTOR = "random", 4.0
SOFT_RULES = ("mps", "mpslib")
DISTANCES = ("mismatch", "absolute")

# The lowest and the highest value.
MULTIPLE_GRIDS = 0, 20
MIN_COUNT = 0, 2**63 - 1
PASSES = 0, 1000
REPAIR_NODES = 1, 250
STRENGTH = 0, 200
DISTANCE_POWER = -8, 8

VOLUME_FROM_SECTIONS = "use `mps anneal`, which makes a volume of phases from 2D sections"
UNRELATED_LAYERS = (
    "a 2D training image tells nothing along z, so the layers will be unrelated; "
    f"use a 3D one, or {VOLUME_FROM_SECTIONS}"
)
