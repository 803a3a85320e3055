"""Internal: a claim's method on symbolic vectors, giving the program that evidence is about."""
