"""The best layout and its bound for each number of turbines."""
