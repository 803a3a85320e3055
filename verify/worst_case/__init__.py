"""Internal: the performance-estimation engine, with exact refutation and confirmation."""
