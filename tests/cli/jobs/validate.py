LINE = "snesim-tree --ti channels.npy --size 24x20 --multiple-grids 0 --hard hard.csv -n 2 --seed 1 --threads 1"
EXAMPLES = {"folds": "--folds 2", "versus": "--versus '--template 3x3'", "well_column": "--well-column x"}
