"""What every simulator's command shares: its job, and the files that it leaves."""
