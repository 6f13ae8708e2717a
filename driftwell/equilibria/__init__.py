"""Where the drift vanishes: all the roots, how they move, and the slow flow along them."""
