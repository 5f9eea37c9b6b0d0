LINE = "slice.npy a.vti"
EXAMPLES = {"property": "--property poro:0=0.1,1=0.3"}
