"""Landscapes at frozen methylation: the drift's potential, and −log of the steady density."""
