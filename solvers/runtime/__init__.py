"""What every method shares: the run, its options, clock, threads, checkpoints and result."""
