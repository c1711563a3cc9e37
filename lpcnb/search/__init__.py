"""The search for the lowest state: annealing, descent and the global solver."""
