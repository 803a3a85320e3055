"""Standard theorems of stochastic optimisation. A note marks constants that a model derived."""
