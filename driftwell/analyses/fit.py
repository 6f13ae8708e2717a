"""Estimates a promoter's parameters from measured dose responses."""

import math
from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from driftwell.analyses import two_stimulus
from driftwell.analyses.base import CircuitAnalysis, Cost, Notice, Partial
from driftwell.analyses.fit_models import Estimate, FitRequest, FitResult, FittedCurve, FittedRows
from driftwell.arrays import Array
from driftwell.circuits.document import CircuitDocument
from driftwell.errors import InvalidRequest, require_known
from driftwell.fitting.dose_model import DoseModel, series_of
from driftwell.fitting.estimates import LINEAR, Estimated, Solution, decoded
from driftwell.fitting.least_squares import Problem
from driftwell.fitting.unknowns import Unknown, unknown
from driftwell.simulation.protocol import respond
from driftwell.tables.measurements import read_table

CURVE_POINTS, USUAL_ITERATIONS = 121, 40


class Fit(CircuitAnalysis[FitRequest, FitResult]):
    """Fits offset + scale × response to your own table, with standard errors and intervals."""

    name = "fit"
    example = {
        "table": "dose,response\n0,103\n1,98\n3,131\n10,342\n30,868\n100,1071\n300,1103\n",
        "frozen": True,
        "free": ["epsilon0", "n", "scale", "offset"],
    }
    request_model = FitRequest
    result_model = FitResult
    less_work = less_output = "Use fewer priming histories or `starts`, or a longer `dt`"

    def extended(self, document: CircuitDocument) -> CircuitDocument:
        for name in LINEAR:
            if unknown(name, document).fields:
                raise InvalidRequest(
                    f"/circuit/parameters/{name}", f"`fit` has its own `{name}`. Rename this one."
                )
        return document.model_copy(update={"parameters": LINEAR | document.parameters})

    def plan(self) -> Cost:
        request, circuit = self.request, self.circuit
        self.require_shape(bool(circuit.inputs and circuit.promoters), two_stimulus.SHAPE)
        request.settle(self.document)
        request.free = list(dict.fromkeys(request.free))
        for index, name in enumerate(request.free):
            require_known(name, request.parameters, "parameter", f"/free/{index}")
        columns = request.columns.model_dump(exclude_none=True)
        self.data = read_table(request.table, columns, request.where, request.decimal)
        if len(self.data.rows) <= len(request.free):
            raise InvalidRequest(
                "/table",
                f"{len(self.data.rows)} usable row(s) cannot determine {len(request.free)} "
                "parameter(s) and their errors. Add rows, or shorten `free`. "
                f"{self.data.warnings.get('skipped_rows', '')}".strip(),
            )
        self.protocol, ensemble = request.protocol(circuit), request.ensemble(circuit)
        self.model = DoseModel(
            series_of(self.data.values, self.protocol),
            [unknown(name, self.document) for name in request.free if name not in LINEAR],
            lambda values: request.ensemble(self.circuit_with(("/parameters", values))),
        )
        fixed = {name: request.parameters[name] for name in LINEAR if name not in request.free}
        if None in fixed.values():
            raise InvalidRequest("/parameters", "Give `scale` and `offset` numbers, or free them.")
        bounds = np.reshape([u.bounds for u in self.model.unknowns], (-1, 2)).T
        observed = self.data.values["response"]
        self.problem = Problem(
            self.model.response, observed, bounds, fixed.get("scale"), fixed.get("offset")
        )

        work = 0.0
        for series in self.model.series:
            doses = max(len(series.doses), CURVE_POINTS)
            two_stimulus.check_protocol(series.protocol, ensemble, doses, self.limits)
            work += series.protocol.work(ensemble, len(series.doses))
        work *= (request.starts + 2 * len(request.free)) * USUAL_ITERATIONS * len(request.free)
        return Cost(
            request.starts, work, 6 * len(observed) + 2 * CURVE_POINTS * len(self.model.series)
        )

    def run_part(self, index: int) -> Partial:
        promoter = self.circuit.promoters[self.protocol.promoter]
        values = [self.request.parameters[u.name] for u in self.model.unknowns]
        given = [
            u.encode(promoter.m0 if v is None else v)
            for u, v in zip(self.model.unknowns, values, strict=True)
        ]
        beta = self.document.promoters[promoter.name].beta
        beta = (self.request.parameters[beta] or 1.0) if isinstance(beta, str) else beta
        candidates = [
            np.clip(x, *self.problem.bounds)
            for x in self.model.starts(np.array(given), index, beta)
        ]
        x, _ = self.problem.descend(min(candidates, key=self.problem.cost))
        return [[self.problem.cost(x), x]]

    def finish(self, total: Partial) -> FitResult:
        x, converged = self.problem.descend(min(total, key=lambda start: start[0])[1], polish=True)
        solution = Solution(self.problem, self.model.unknowns, x)
        found, ec50 = solution.estimates([x for _, x in total]), self._ec50(solution)
        vague = [name for name in self.request.free if found[name].vague]
        warnings = [Notice(code=code, message=text) for code, text in self.data.warnings.items()]
        return FitResult(
            estimates={name: Estimate(**asdict(found[name])) for name in self.request.free},
            ec50=ec50.value if ec50 else None,
            ec50_interval=ec50.interval if ec50 else None,
            rss=solution.rss,
            columns=self.data.headers,
            curves=self._curves(x, solution.scale, solution.offset),
            rows=self._rows(self.problem.observed - solution.residuals),
            residuals=solution.residuals.tolist(),
            warnings=[*warnings, *self._doubts(x, vague, converged, solution.rss, ec50)],
        )

    def _ec50(self, solution: Solution) -> Estimated | None:
        """Its interval is linearised, in the log of the dose."""

        def log_ec50(x: Array) -> Array:
            return np.array(self.model.log_ec50(x, self.model.series[0].protocol.naive))

        x, uncertainty = solution.x, solution.uncertainty
        gradient, value = np.zeros(len(solution.unknowns)), float(log_ec50(x))
        gradient[: len(x)] = self.problem.slopes(log_ec50, x)
        if not np.isfinite([value, *gradient]).all():
            return None
        if (se := uncertainty.standard_error(gradient)) is None:
            return Estimated(math.exp(value))
        ends = value + uncertainty.quantile * se * np.array([-1, 1])
        return decoded(Unknown("ec50", frozenset(["threshold"])), value, se, ends, vague=False)

    def _curves(self, x: Array, scale: float, offset: float) -> list[FittedCurve]:
        measured, ensemble = self.data.values["dose"], self.model.ensemble(x)
        doses = np.linspace(measured.min(), measured.max(), CURVE_POINTS // 2)
        if measured.any():
            lowest = measured[measured > 0].min() / (1 if measured.all() else 10)
            doses = np.union1d(doses, np.geomspace(lowest, measured.max(), CURVE_POINTS // 2))
        return [
            FittedCurve(
                priming_strength=series.protocol.strength,
                priming_duration=series.protocol.duration,
                gap=series.protocol.gap,
                doses=doses.tolist(),
                response=(offset + scale * respond(ensemble, series.protocol, doses)[0]).tolist(),
            )
            for series in self.model.series
        ]

    def _rows(self, fitted: Array) -> FittedRows:
        curve = np.empty(len(fitted), int)
        for index, series in enumerate(self.model.series):
            curve[series.rows] = index
        return FittedRows(
            row=self.data.rows,
            curve=curve.tolist(),
            dose=self.data.values["dose"].tolist(),
            response=self.problem.observed.tolist(),
            fitted=fitted.tolist(),
        )

    def _doubts(
        self, x: Array, vague: list[str], converged: bool, rss: float, ec50: Estimated | None
    ) -> Iterator[Notice]:
        doses, observed = self.data.values["dose"], self.problem.observed
        for name in vague:
            message = (
                f"The data do not determine `{name}`: quite different values fit about as well, or "
                "it lies at a bound. Fix it in `parameters` and take it out of `free`, or add data."
            )
            yield Notice(code="undetermined", message=message)
        if not converged:
            message = "The search had not come to rest. Free fewer parameters, or start nearer."
            yield Notice(code="not_converged", message=message)
        if rss > 0.5 * len(observed) * observed.var() + 1e-20 * self.problem.size**2:
            message = (
                "The model explains under half of the variance. Check `columns` and `where`; free "
                "`epsilon0` to suit the doses' unit, and `scale` and `offset` the responses'."
            )
            yield Notice(code="poor_fit", message=message)
        if ec50 is None:
            yield Notice(code="no_ec50", message="`ec50` is null: no dose gives half occupancy.")
        elif not doses.min() <= ec50.value <= doses.max():
            message = "`ec50` lies outside the measured doses. Measure more widely to confirm it."
            yield Notice(code="extrapolated", message=message)
        strongest = self.model.series[-1].protocol
        yield from two_stimulus.step_check(self.model.ensemble(x), strongest, doses.max())
