"""The request behind each panel. Any of them can be posted to the service as it stands."""

from typing import Any, NamedTuple


class Study(NamedTuple):
    title: str
    analysis: str
    request: dict[str, Any]


SEED = {"seed": 1}
FROZEN_LEVELS = (0.156, 0.21, 0.22, 0.24, 0.26, 0.30, 0.40, 0.50, 0.60, 0.70, 0.74, 0.755, 0.78)
_GENE = {"circuit": "self-activation", **SEED}
_SCAN = {
    f"m = {m:g}": {"frozen": True, "parameters": {"epsilon0": round(0.8 - m, 6)}}
    for m in FROZEN_LEVELS
}


def _gene_along(m: float) -> dict[str, Any]:
    return _GENE | {"along": {"initial": {"m": m}, "t_end": 150, "snapshots": 11}}


def _gene_cells(m: float) -> dict[str, Any]:
    return _GENE | {"initial": {"m": m}, "t_end": 150, "cells": 200, "keep": 3}


def _toggle_along(m_x: float, m_y: float) -> dict[str, Any]:
    return SEED | {"along": {"initial": {"m_x": m_x, "m_y": m_y}, "t_end": 2000, "snapshots": 41}}


STUDIES = {
    "1bc": Study("Priming shifts the dose response", "dose-response", SEED),
    "1de": Study("Memory over priming histories", "memory-map", SEED),
    "2b": Study("Self-activation's phase portrait", "phase-portrait", {}),
    "2cd": Study("Its branches and slow flow", "reduction", _GENE | {"resolution": 201}),
    "2e": Study("A frozen landscape", "landscape", _GENE | {"methylation": {"m": 0.4}}),
    "2e-rest": Study("Frozen at rest", "landscape", _GENE | {"methylation": {}}),
    "2f-on": Study("The landscape tilts on", "landscape", _gene_along(0.5)),
    "2f-off": Study("The landscape tilts off", "landscape", _gene_along(0.6)),
    "2f-on-cells": Study("Noisy cells from m = 0.5", "trajectories", _gene_cells(0.5)),
    "2f-off-cells": Study("Noisy cells from m = 0.6", "trajectories", _gene_cells(0.6)),
    "3bc": Study("The toggle's slow flow", "reduction", SEED | {"compare": 500}),
    "3d": Study("Attractors over methylation", "attractor-map", SEED | {"cells": 300}),
    "3e-x": Study("The well drifts toward x", "landscape", _toggle_along(0.79, 0.81)),
    "3e-y": Study("The well drifts toward y", "landscape", _toggle_along(0.81, 0.79)),
    "4bc": Study("Flip ratios, as in the Methods", "flip-ratio", SEED | {"cells": 5000}),
    "4-scan": Study(
        "Flip ratio over frozen levels",
        "flip-ratio",
        SEED | {"cells": 1500, "t_end": 1000, "conditions": _SCAN},
    ),
    "4-noisier": Study(
        "Flip ratios at twice the noise",
        "flip-ratio",
        SEED | {"parameters": {"sigma": 0.05}, "t_end": 12000},
    ),
}
