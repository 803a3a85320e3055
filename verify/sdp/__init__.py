"""Semidefinite programs: solvers in floats, facial reduction, and rounding to rationals."""
