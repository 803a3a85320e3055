"""Internal: problems, regularisers, orders, methods, kernels, data files and optima."""
