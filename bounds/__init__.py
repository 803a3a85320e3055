"""Internal: symbols, kinds of claim, function classes, metrics and the catalogue."""
