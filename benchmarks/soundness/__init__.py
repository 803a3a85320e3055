"""Sets the engines against each other on generated claims, to look for wrong verdicts.

A property takes `pick`, which chooses one of the options given, and `note`, which keeps a line for
the report. It raises Disagreement, or returns whether it had anything to compare.
"""
