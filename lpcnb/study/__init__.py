"""Studies of many states: sweeps, ensembles of runs, their store and their thermodynamics."""
