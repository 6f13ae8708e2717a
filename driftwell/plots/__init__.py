"""Figures. Each analysis has a module of the same name here, with `draw(figure, result)`."""
