"""Give it a convergence theorem and it tries its best to break it."""
