"""Branch-and-bound: the open nodes, the threads that work on them, and the branching rules."""
