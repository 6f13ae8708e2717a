"""One module an analysis: its request, its result, its cost, and how it runs in parts."""
