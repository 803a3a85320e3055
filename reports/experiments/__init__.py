"""Internal: the papers' experiments, their stored results and their figures."""
