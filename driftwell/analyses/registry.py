"""Every analysis. Routes, OpenAPI, the task, the command line and the page all read this."""

from typing import Any

from driftwell.analyses.attractor_map import AttractorMap
from driftwell.analyses.base import Analysis
from driftwell.analyses.bifurcation import Bifurcation
from driftwell.analyses.dose_response import DoseResponse
from driftwell.analyses.fit import Fit
from driftwell.analyses.fixed_points import FixedPoints
from driftwell.analyses.flip_ratio import FlipRatio
from driftwell.analyses.landscape import Landscape
from driftwell.analyses.memory_map import MemoryMap
from driftwell.analyses.phase_portrait import PhasePortrait
from driftwell.analyses.reduction import Reduction
from driftwell.analyses.sweep import Sweep
from driftwell.analyses.trajectories import Trajectories
from driftwell.errors import require_known
from driftwell.limits import Limits
from driftwell.strict_json import plain

AnyAnalysis = Analysis[Any, Any]

_ALL: list[type[AnyAnalysis]] = [
    Trajectories,
    FlipRatio,
    DoseResponse,
    MemoryMap,
    FixedPoints,
    PhasePortrait,
    Reduction,
    Landscape,
    AttractorMap,
    Bifurcation,
    Sweep,
    Fit,
]
ANALYSES = {analysis.name: analysis for analysis in _ALL}


def prepare(name: str, request: Any, limits: Limits) -> AnyAnalysis:
    """The one door for requests, whether from HTTP, the queue or a caller in process."""
    require_known(name, ANALYSES, "analysis", "/analysis")
    return ANALYSES[name].prepare(plain(request, limits), limits)
