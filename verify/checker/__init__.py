"""Checks a ratecheck proof, certificate or counterexample, on the standard library alone.

    python3 -I checker.py EVIDENCE.json     exits 0: valid; 1: not valid; 2: not supported here

The evidence states a program: unknown functions with their classes, a method that asks them for
samples, a metric, conditions and a bound. If it is valid, the checker prints that whole statement.
Whether it is a given theorem's own can be read off the print, and `ratecheck replay` checks it.

This file has three parts, and each uses only those before it. Read as far as your evidence needs,
and then the last section, which reads the file and prints the answer.

    Part 1, proofs            the bound holds for all values that meet the conditions
    Part 2, certificates      the bound holds at given values, by a weighted sum of inequalities
    Part 3, counterexamples   the bound fails on given members of the classes
"""
