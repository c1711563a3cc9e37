"""Our addition: a fast search for the same optimum, by descent from designed starts.

A call goes down through these once, and each knows only those below it.

solve      checks the arguments, makes the `Problem`, and returns a `Solution`
search     the one driver: it descends from each start, and owns the budget and the stop
finishing  takes the lowest rough minima to the bottom, and meets the constraints exactly
starts/    generators of starts: designs and their forecast, moves, random starts, pursuit
valleys    the rough minima so far, and how many independent starts agree on the lowest
descent/   `descent_for(problem)`: one augmented Lagrangian, over free or bounded weights
problem    inputs, S or T, the floor on λ0 and the `bounds`; and the `plans` that suit them
costs/     the energy routine, chosen once: compiled, the ensemble's, or a user's own
"""
