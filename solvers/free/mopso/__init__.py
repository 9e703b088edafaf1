"""The multi-objective particle swarm."""
