"""The whole paper, rerun from ordinary requests."""
