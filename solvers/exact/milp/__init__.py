"""HiGHS and CP-SAT: as exact methods of their own, and as aids to the tree search."""
