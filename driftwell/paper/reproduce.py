"""Runs every study, and writes the requests, results, figures and claims."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from driftwell.analyses.registry import prepare
from driftwell.limits import Limits
from driftwell.local import execute
from driftwell.paper.claims import claims_table
from driftwell.paper.figures import FIGURES
from driftwell.paper.requests import STUDIES
from driftwell.plots.render import render


def reproduce(folder: Path, announce: Callable[[str], None]) -> str:
    """Returns the table of claims."""
    for name in ("requests", "results"):
        (folder / name).mkdir(parents=True, exist_ok=True)
    results = {}
    for panel, study in STUDIES.items():
        announce(f"Figure {panel}: {study.title}")
        analysis = prepare(study.analysis, study.request, Limits())
        results[panel], name = execute(analysis), f"{panel}.{study.analysis}.json"
        (folder / "requests" / name).write_text(analysis.request.model_dump_json(indent=2), "utf-8")
        (folder / "results" / name).write_text(results[panel].model_dump_json(), "utf-8")
    for number, draw in enumerate(FIGURES, 1):
        for file_format in ("png", "svg"):
            image = render(partial(draw, results=results), file_format)
            (folder / f"figure-{number}.{file_format}").write_bytes(image)
    table = claims_table(results)
    (folder / "claims.md").write_text(table, "utf-8")
    return table
