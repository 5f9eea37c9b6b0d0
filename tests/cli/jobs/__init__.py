"""For each command a small job, `LINE`, and the `EXAMPLES` that `tests.cli.reach` cannot guess.

The inputs are those of tests/stored/0.2.0, and the stored models.
"""

RUN = "--seed 1 --threads 1 -o out"
WELLS = {
    "hard_columns": "--hard-columns y,x,facies",
    "categories": "--categories clay=0,sand=1",
    "collars": "--collars collars.csv",
    "survey": "--survey survey.csv",
    "hard_z": "--hard-z depth",
    "z_unit": "--z-unit ft",
}
HARD = {name: ("--hard hard.csv", flags) for name, flags in (WELLS | {"upscale": "--upscale"}).items()}
PLACED = {"origin": ("--hard hard.csv", "--origin 1,1"), "cell_size": ("--hard hard.csv", "--cell-size 2,2")}
PLACE_WRITTEN = {"origin": ("--format vti", "--origin 1,1"), "cell_size": ("--format vti", "--cell-size 2,2")}
SOFT = {
    "soft_categories": ("--soft soft.csv", "--soft-categories '1;0'"),
    "soft_columns": ("--soft soft.csv", "--soft-columns x,y,p1,p0"),
}
SOURCES = {
    "attribute": ("--hard hard.csv", "--attribute channels.npy"),
    "attribute_variable": ("--hard hard.csv --size 100x90 --attribute channels.npy", "--attribute-variable 1"),
}
