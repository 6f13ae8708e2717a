"""Runs cells through time: the timeline, the integrators, and statistics over cells."""
