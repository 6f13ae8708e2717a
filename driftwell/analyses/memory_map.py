"""The EC50 shift over many priming histories (Figure 1d–e)."""

import math
from dataclasses import replace

import numpy as np
from pydantic import Field

from driftwell.analyses import two_stimulus
from driftwell.analyses.base import CircuitAnalysis, Cost, Headline, Partial, Result, Table
from driftwell.analyses.dose_response import DoseResponseRequest
from driftwell.analyses.two_stimulus import curve_warnings, step_check
from driftwell.arrays import with_nulls
from driftwell.schema import NonNegative, Numbers
from driftwell.simulation.ensemble import WORK_PER_PART, share_of
from driftwell.simulation.protocol import ec50, respond, widest_rise


class MemoryMapRequest(DoseResponseRequest):
    strengths: Numbers[NonNegative] = Field(
        default=np.linspace(0, 4, 17).tolist(), description="Each replaces `priming.strength`."
    )
    durations: Numbers[NonNegative] = Field(
        default=np.linspace(0, 20, 21).tolist(), description="Each replaces `priming.duration`."
    )


class MemoryMapResult(Result):
    strengths: list[float] = Field(description="The priming strengths.")
    durations: list[float] = Field(description="The priming durations.")
    ec50_shift: list[list[float | None]] = Field(description="[strength][duration].")
    delta_m: list[list[float]] = Field(description="m − m0 as the test begins, likewise.")

    def table(self) -> Table:
        return {
            "strength": [strength for strength in self.strengths for _ in self.durations],
            "duration": self.durations * len(self.strengths),
            "ec50_shift": [shift for row in self.ec50_shift for shift in row],
            "delta_m": [delta for row in self.delta_m for delta in row],
        }

    def headline(self) -> Headline:
        table = self.table()
        shifts = [shift for shift in table["ec50_shift"] if shift is not None]
        return {
            "largest_ec50_shift": max(shifts, key=abs, default=None),
            "largest_delta_m": max(table["delta_m"], key=abs),
        }


class MemoryMap(CircuitAnalysis[MemoryMapRequest, MemoryMapResult]):
    """How memory grows with the strength and duration of priming."""

    name = "memory-map"
    example = {"strengths": {"start": 0.5, "stop": 4, "count": 8}, "durations": [2, 5, 10, 20]}
    request_model = MemoryMapRequest
    result_model = MemoryMapResult
    less_work = less_output = "Use fewer `strengths`, `durations` or `doses`"

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.require_shape(bool(circuit.inputs and circuit.promoters), two_stimulus.SHAPE)
        request.settle(self.document)
        self.longest = replace(
            request.protocol(circuit),
            strength=max(request.strengths),
            duration=max(request.durations),
        )
        self.ensemble, self.doses = request.ensemble(circuit), np.array(request.doses)
        two_stimulus.check_protocol(self.longest, self.ensemble, len(self.doses), self.limits)
        # Strength 0 leads each duration, as its naive reference.
        self.strengths = [0.0, *request.strengths]
        self.runs = len(self.strengths) * len(request.durations)
        work = self.runs * self.longest.work(self.ensemble, len(self.doses))
        return Cost(min(self.runs, math.ceil(work / WORK_PER_PART)), work, 2 * self.runs)

    def run_part(self, index: int) -> Partial:
        outcomes = []
        for run in share_of(self.runs, self.cost.parts, index):
            strength, duration = divmod(run, len(self.request.durations))
            protocol = replace(
                self.longest,
                strength=self.strengths[strength],
                duration=self.request.durations[duration],
            )
            response, delta_m = respond(self.ensemble, protocol, self.doses)
            rise = widest_rise(self.doses, response)
            outcomes.append([ec50(self.doses, response), delta_m, response.max(), rise])
        return outcomes

    def finish(self, total: Partial) -> MemoryMapResult:
        halfway, delta_m, peak, rise = np.array(total, float).T.reshape(4, len(self.strengths), -1)
        return MemoryMapResult(
            strengths=self.request.strengths,
            durations=self.request.durations,
            ec50_shift=with_nulls(halfway[0] - halfway[1:]),
            delta_m=delta_m[1:].tolist(),
            warnings=curve_warnings(peak.min(), bool(np.isfinite(halfway).all()), rise.max())
            + step_check(self.ensemble, self.longest, self.doses.max()),
        )
