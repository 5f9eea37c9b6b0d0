from . import HARD, PLACED, RUN, SOFT, SOURCES

LINE = f"--ti channels.npy --size 24x20 --max-count 5 {RUN}"
EXAMPLES = HARD | SOFT | SOURCES | PLACED | {"debug": "--debug 2"}
EXAMPLES |= {"mask_value": ("--mask channels.npy --size 100x90", "--mask-value 0")}
EXAMPLES |= {"mpslib_files": ("--debug 2", "--mpslib-files")}
