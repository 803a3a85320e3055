"""Internal: the search far out, on small instances whose shape is itself optimised."""
