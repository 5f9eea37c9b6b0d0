from . import PLACE_WRITTEN, RUN

LINE = f"--size 24x20 --filter 2x2 --ti texture.npy {RUN}"
EXAMPLES = PLACE_WRITTEN | {"model": (f"texture --model texture_1.model {RUN}", "--model other")}
