"""Compiled code. Importing a module here imports numba, so the rest does it on first use."""
