from . import PLACE_WRITTEN, RUN

LINE = f"--ti spheres.npy --reference slice.npy --depth 2 {RUN}"
EXAMPLES = PLACE_WRITTEN | {
    "block": "--block 3",
    "format": "--format npy",
    "model": (f"superdim --model superdim_1.model --reference slice.npy --depth 2 {RUN}", "--model other"),
}
