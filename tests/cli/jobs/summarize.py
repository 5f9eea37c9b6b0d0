LINE = "discs.npy discs.npy -o maps"
