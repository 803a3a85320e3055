"""Internal: what can be decided about a claim without running its method."""
