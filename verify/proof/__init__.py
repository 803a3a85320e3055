"""Internal: the engine that searches for an invariant, and makes it an exact proof."""
