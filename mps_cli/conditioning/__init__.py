"""What is known of the grid: data checked against it, soft sources combined, and attributes calibrated at wells."""

from .given import Conditioning, GivenData, prepare, region_numbers, target_shares, warn_of_far_values

__all__ = ["Conditioning", "GivenData", "prepare", "region_numbers", "target_shares", "warn_of_far_values"]
