"""What a run stores: its record and its learned model."""
