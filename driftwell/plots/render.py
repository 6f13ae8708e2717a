"""Turns a drawing into PNG or SVG bytes, in the house style."""

import io
import threading
import warnings
from collections.abc import Callable
from importlib import import_module

import matplotlib as mpl
from matplotlib.figure import Figure

from driftwell.analyses.base import Result
from driftwell.plots.style import STYLE

_drawing = threading.Lock()  # Matplotlib's settings and font cache are global


def _label_log_axes(figure: Figure) -> None:
    """Their usual labels are math text, which the house style does not parse."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() in ("log", "symlog"):
                axis.set_major_formatter("{x:g}")
                axis.set_minor_formatter("")


def render(draw: Callable[[Figure], None], file_format: str) -> bytes:
    output = io.BytesIO()
    # A name in a script that the font lacks should not fill the log.
    with (
        _drawing,
        mpl.rc_context(STYLE),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        figure = Figure(figsize=(7, 5), layout="constrained")
        draw(figure)
        _label_log_axes(figure)
        undated = {"Date": None} if file_format == "svg" else None
        figure.savefig(output, format=file_format, dpi=150, metadata=undated)
        figure.clear()
    return output.getvalue()


def plot(analysis: str, result: Result, file_format: str) -> bytes:
    module = import_module(f"driftwell.plots.{analysis.replace('-', '_')}")
    return render(lambda figure: module.draw(figure, result), file_format)
