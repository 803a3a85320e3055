"""How the benchmarks give a figure that varies."""

from statistics import median


def spread(values):
    return f"{median(values):.3g} ({min(values):.3g} to {max(values):.3g})"
