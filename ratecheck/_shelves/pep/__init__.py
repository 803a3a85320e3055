"""The problems of PEPit's examples, restated. Each start is measured by one number."""
