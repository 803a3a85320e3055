"""Internal: the values that a claim's symbols can take, which every engine chooses from."""
