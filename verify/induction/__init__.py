"""Builds the steps of a proof by induction. Nothing here is trusted: the kernel checks them."""
