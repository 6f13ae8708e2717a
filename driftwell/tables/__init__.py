"""Reads a table of measurements as people really save it, or says which row is in doubt."""
