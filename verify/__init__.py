"""Internal: the engines, verdicts, witnesses and the results file."""
