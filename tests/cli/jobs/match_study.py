from . import RUN

LINE = f"--ti texture.npy --methods sad -n 1 --sizes 4 --known 0.5 --noise 0 --no-plot {RUN}"
EXAMPLES = {"plot": "--plot"}
