"""Internal: the engine that runs a method on real data."""
