"""The problem as Pyomo and CP-SAT models."""
