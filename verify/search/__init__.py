"""Internal: the search for counterexamples, which runs the method on concrete instances.

`small_scale` runs the method's own code for a few updates. `large_scale` runs its traced program
for long horizons and many components. Both take their instances from `families`.
"""
