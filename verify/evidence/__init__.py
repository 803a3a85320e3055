"""Internal: the file formats, and the exact checks that every counterexample must pass."""
