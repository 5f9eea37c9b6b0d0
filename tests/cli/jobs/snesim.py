from . import HARD, PLACED, RUN, SOFT

LINE = f"--ti channels.npy --size 24x20 --multiple-grids 1 {RUN}"
EXAMPLES = HARD | SOFT | PLACED | {"debug": "--debug 2", "multiple_grids": "--multiple-grids 2"}
EXAMPLES |= {"mask_value": ("--mask channels.npy --size 100x90", "--mask-value 0")}
EXAMPLES |= {"mpslib_files": ("--debug 2", "--mpslib-files")}
