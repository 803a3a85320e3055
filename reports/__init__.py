"""Internal: renders stored results. Nothing here decides a verdict."""
