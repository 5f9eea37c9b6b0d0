from . import HARD, PLACED, RUN, SOFT, SOURCES

LINE = f"--ti channels.npy --size 24x20 --multiple-grids 1 {RUN}"
EXAMPLES = HARD | SOFT | SOURCES | PLACED | {"debug": "--debug 2", "multiple_grids": "--multiple-grids 2"}
EXAMPLES |= {"mask_value": ("--mask channels.npy --size 100x90", "--mask-value 0")}
EXAMPLES |= {"mpslib_files": ("--debug 2", "--mpslib-files")}
ELLIPSOID = "--search-radii 3,2"
EXAMPLES |= {"search_angles": (ELLIPSOID, "--search-angles 30"), "template_nodes": (ELLIPSOID, "--template-nodes 6")}
EXAMPLES |= {"affinity": "--affinity 1,2", "affinity_map": ("--affinity 1,2", "--affinity-map other")}
EXAMPLES |= {"target_categories": ("--proportions 0.6,0.4", "--target-categories 1,0")}
