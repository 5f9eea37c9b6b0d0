LINE = "channels --size 30x30 -o a.npy"
EXAMPLES = {
    "output": "--output b.npy",
    "hard": "--hard a.csv",
    "soft": "--soft a.csv",
    "wells": "--wells a.csv",
    "names": "--names clay,sand",
    "crs": "--crs 25832",
    "points": ("--hard a.csv", "--points 3"),
}
