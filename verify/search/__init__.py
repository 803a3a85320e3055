"""Internal: the engine that draws concrete instances and runs the method on them."""
