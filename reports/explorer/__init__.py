"""Internal: the self-contained page for exploring rate constants."""
