"""Internal: the methods, each written once against an oracle."""
