"""What every kernel may use: the CPU's vector paths, random numbers and 512-bit blocks."""
