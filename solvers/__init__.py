"""How a problem is solved: heuristics, bounds, tree search and MILP back ends."""
