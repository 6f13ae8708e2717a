"""How priming shifts a second dose response (Figure 1b–c)."""

import numpy as np
from pydantic import Field

from driftwell.analyses import two_stimulus
from driftwell.analyses.base import CircuitAnalysis, Cost, Headline, Partial, Result, Table
from driftwell.analyses.two_stimulus import ProtocolRequest, curve_warnings, step_check
from driftwell.schema import NonNegative, Numbers, Output
from driftwell.simulation.protocol import ec50, respond, widest_rise


class DoseResponseRequest(ProtocolRequest):
    doses: Numbers[NonNegative] = Field(
        default=two_stimulus.USUAL_DOSES, description="The levels of the test stimulus."
    )


class DoseCurve(Output):
    response: list[float] = Field(description="Mean occupancy in the readout window, by dose.")
    ec50: float | None = Field(description="Where the curve first reaches half of its maximum.")


class Course(Output):
    input: list[float] = Field(description="The stimulus.")
    occupancy: list[float] = Field(description="The promoter's mean h.")
    methylation: list[float] = Field(description="Its mean m.")


class TimeCourse(Output):
    t: list[float] = Field(description="Times through the protocol.")
    dose: float = Field(description="The test dose shown: the median of `doses`.")
    naive: Course = Field(description="Without the first stimulus.")
    primed: Course = Field(description="With it.")


class DoseResponseResult(Result):
    doses: list[float] = Field(description="The test doses.")
    naive: DoseCurve = Field(description="Without the first stimulus.")
    primed: DoseCurve = Field(description="With it.")
    ec50_shift: float | None = Field(description="Naive minus primed.")
    delta_m: float = Field(description="m − m0 of primed cells as the test begins.")
    time_course: TimeCourse = Field(description="The protocol in time, at one dose.")

    def table(self) -> Table:
        return {
            "condition": ["naive"] * len(self.doses) + ["primed"] * len(self.doses),
            "dose": self.doses * 2,
            "response": self.naive.response + self.primed.response,
        }

    def headline(self) -> Headline:
        return {
            "ec50_shift": self.ec50_shift,
            "delta_m": self.delta_m,
            "naive.ec50": self.naive.ec50,
            "primed.ec50": self.primed.ec50,
        }


class DoseResponse(CircuitAnalysis[DoseResponseRequest, DoseResponseResult]):
    """Memory of a first stimulus, read as the shift of a second dose response."""

    name = "dose-response"
    example = {"priming": {"strength": 2, "duration": 10}, "parameters": {"c": 1}}
    request_model = DoseResponseRequest
    result_model = DoseResponseResult
    less_work = less_output = "Use fewer `doses` or `cells`, or a longer `dt`"

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.require_shape(bool(circuit.inputs and circuit.promoters), two_stimulus.SHAPE)
        request.settle(self.document)
        self.protocol, self.ensemble = request.protocol(circuit), request.ensemble(circuit)
        self.doses = np.array(request.doses)
        two_stimulus.check_protocol(self.protocol, self.ensemble, len(self.doses), self.limits)
        return Cost(
            1, 4 * self.protocol.work(self.ensemble, len(self.doses)), 3 * len(self.doses) + 2000
        )

    def run_part(self, index: int) -> Partial:
        return [respond(self.ensemble, p, self.doses) for p in (self.protocol.naive, self.protocol)]

    def finish(self, total: Partial) -> DoseResponseResult:
        naive, primed = (
            DoseCurve(response=response.tolist(), ec50=ec50(self.doses, response))
            for response, _ in total
        )
        shift = None if naive.ec50 is None or primed.ec50 is None else naive.ec50 - primed.ec50
        peak = min(max(naive.response), max(primed.response))
        rise = max(widest_rise(self.doses, response) for response, _ in total)
        return DoseResponseResult(
            doses=self.request.doses,
            naive=naive,
            primed=primed,
            ec50_shift=shift,
            delta_m=total[1][1],
            time_course=self._time_course(float(np.median(self.doses))),
            warnings=curve_warnings(peak, shift is not None, rise)
            + step_check(self.ensemble, self.protocol, self.doses.max()),
        )

    def _time_course(self, dose: float) -> TimeCourse:
        courses = []
        for protocol in (self.protocol.naive, self.protocol):
            times, states, occupancy = two_stimulus.time_course(self.ensemble, protocol, dose)
            stimulus = states[len(self.circuit.variables) + protocol.input].tolist()
            m = states[len(self.circuit.genes) + protocol.promoter].tolist()
            courses.append(Course(input=stimulus, occupancy=occupancy.tolist(), methylation=m))
        return TimeCourse(t=times.tolist(), dose=dose, naive=courses[0], primed=courses[1])
