"""Least-squares estimation: the search for the best values, and how sure they are."""
