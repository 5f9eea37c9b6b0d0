"""What this CPU can run."""


def widest_path():
    """0 for portable code, 1 for AVX2, 2 for AVX-512. Every narrower path runs too."""
    return mps_widest_path()
