"""Circuits: the document a user writes, the presets, and the equations they stand for."""
