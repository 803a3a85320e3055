"""Internal: finite sums, each knowing its own class and constants."""
