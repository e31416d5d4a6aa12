"""From a checked census to regressions, their plots, a model function and the bootstrap."""
