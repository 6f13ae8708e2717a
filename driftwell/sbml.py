"""Writes a circuit as SBML Level 3, for simulators of the noise-free equations."""

from functools import cache
from typing import Any

from driftwell.analyses.base import CircuitRequest
from driftwell.analyses.simulating import Initial, Inputs, pulses_of, starting_state
from driftwell.circuits import document as doc
from driftwell.circuits.catalogue import document_of
from driftwell.circuits.resolve import check_size, resolve
from driftwell.limits import Limits
from driftwell.schema import parse
from driftwell.strict_json import plain

UNIT = "dimensionless"
NAMESPACE = "urn:driftwell:sbml:1"
NOTES = (
    '<body xmlns="http://www.w3.org/1999/xhtml"><p>A gene circuit with promoter methylation, '
    "written by Driftwell. The amplitudes of its additive noise, and any spread of starting "
    "values, are in this model's annotation. SBML simulators will ignore them, and integrate "
    "the noise-free equations.</p></body>"
)


class SbmlRequest(CircuitRequest):
    initial: Initial = {}
    inputs: Inputs = {}


def to_sbml(data: Any, limits: Limits) -> str:
    request = parse(SbmlRequest, plain(data, limits))
    check_size(document_of(request.circuit), limits)
    return _Writer(request).write()


@cache
def _libsbml() -> Any:
    import libsbml  # large, and most processes never need it

    return libsbml


def _new(factory: Any, **attributes: Any) -> Any:
    element = factory()
    for name, value in attributes.items():
        getattr(element, f"set{name}")(value)
    return element


class _Writer:
    """Ids of our own begin with an underscore, which no name in a circuit can."""

    def __init__(self, request: SbmlRequest) -> None:
        self.request, self.document = request, document_of(request.circuit)
        self.circuit = resolve(self.document, ("/parameters", request.parameters))
        self.parameters = self.document.parameters | request.parameters
        self.sbml = _libsbml().SBMLDocument(3, 2)
        units = dict.fromkeys(["TimeUnits", "SubstanceUnits", "ExtentUnits"], UNIT)
        self.model = _new(self.sbml.createModel, Id="_circuit", **units)
        # libSBML leaves anything that looks like an entity as it is.
        self.model.setName("".join(filter(str.isprintable, request.label)).replace("&", "&amp;"))

    def write(self) -> str:
        circuit, model = self.circuit, self.model
        mean, sd = starting_state(circuit, ("/initial", self.request.initial))
        _new(
            model.createCompartment,
            Id="_cell",
            Size=1,
            Constant=True,
            Units=UNIT,
            SpatialDimensions=3,
        )
        for name, start in zip(circuit.variables, mean.tolist(), strict=False):
            fixed = {"BoundaryCondition": False, "Constant": False, "HasOnlySubstanceUnits": True}
            _new(model.createSpecies, Id=name, Compartment="_cell", InitialAmount=start, **fixed)
        for name, value in self.parameters.items():
            if value is not None:
                self._parameter(self._term(name), Value=value, Constant=True)
        for name, train in zip(
            circuit.inputs, pulses_of(circuit, self.request.inputs), strict=True
        ):
            # Events, since an integrator would step over a short pulse written as a formula.
            edges = {t: x for a, b, level in train if b > a for t, x in ((a, level), (b, 0.0))}
            self._input(name, edges)
        for name, promoter in self.document.promoters.items():
            self._promoter(name, promoter)
        for name, gene in self.document.genes.items():
            self._gene(name, gene)

        entries = "".join(
            f'<variable id="{name}" amplitude="{amplitude!r}" initialSd="{spread!r}"/>'
            for name, amplitude, spread in zip(
                circuit.variables, circuit.noise().tolist(), sd.tolist(), strict=False
            )
        )
        model.setAnnotation(f'<noise xmlns="{NAMESPACE}">{entries}</noise>')
        model.setNotes(NOTES)
        return str(_libsbml().writeSBMLToString(self.sbml))

    def _term(self, value: doc.Value | None) -> str:
        """A number or a parameter, as it stands in a formula."""
        if isinstance(value, str):
            return f"_parameter_{value}" if value in self.circuit.rows else value
        return f"({value!r} {UNIT})"

    def _math(self, formula: str) -> Any:
        """With the model at hand, a gene named `pi` or `time` stays a gene."""
        return _libsbml().parseL3FormulaWithModel(formula, self.model)

    def _parameter(self, name: str, **attributes: Any) -> None:
        _new(self.model.createParameter, Id=name, Units=UNIT, **attributes)

    def _input(self, name: str, edges: dict[float, float]) -> None:
        self._parameter(name, Value=edges.pop(0.0, 0.0), Constant=False)
        for index, (time, level) in enumerate(edges.items()):
            event = _new(
                self.model.createEvent, Id=f"_edge_{index}_{name}", UseValuesFromTriggerTime=True
            )
            due = _libsbml().parseL3Formula(f"time >= {self._term(time)}")
            _new(event.createTrigger, InitialValue=False, Persistent=True, Math=due)
            _new(event.createEventAssignment, Variable=name, Math=self._math(self._term(level)))

    def _hill(self, level: str, threshold: str, n: doc.Value | None) -> str:
        """An integrator may try a level just below 0, where a fractional power is undefined."""
        odds, zero = f"({level} / {threshold})^{self._term(n)}", self._term(0)
        return f"piecewise({odds} / ({self._term(1)} + {odds}), {level} > {zero}, {zero})"

    def _promoter(self, m: str, promoter: doc.Promoter) -> None:
        fields = ("beta", "epsilon0", "epsilon1", "r_m", "p_m", "c")
        beta, epsilon0, epsilon1, r_m, p_m, c = (self._term(getattr(promoter, f)) for f in fields)
        given = self.parameters[promoter.m0] if isinstance(promoter.m0, str) else promoter.m0
        m0 = f"({p_m} / ({p_m} + {r_m}))" if given is None else self._term(promoter.m0)
        h, threshold, one = f"_h_{m}", f"_K_{m}", self._term(1)
        for name, formula in (
            (threshold, f"exp(-{beta} * ({epsilon0} + {epsilon1} * ({m} - {m0})))"),
            (h, self._hill(promoter.bound_by, threshold, promoter.n)),
        ):
            self._parameter(name, Constant=False)
            _new(self.model.createAssignmentRule, Variable=name, Math=self._math(formula))
        self._reaction(m, f"{p_m} * ({one} - {m}) * ({one} - {h})", gain=True)
        self._reaction(m, f"{r_m} * ({one} + {c} * {h}) * {m}", gain=False)

    def _gene(self, name: str, gene: doc.Gene) -> None:
        terms = []
        for term in gene.terms:
            if term.effect == "linear":
                effect = str(term.by)
            elif term.promoter:
                effect = f"_h_{term.promoter}"
            else:
                effect = self._hill(str(term.by), self._term(term.threshold), term.n)
            if term.effect == "repress":
                effect = f"({self._term(1)} - {effect})"
            terms.append(f"{self._term(term.weight)} * {effect}")
        regulated = (" * " if gene.combine == "product" else " + ").join(terms)
        production = self._term(gene.basal) + (f" + {regulated}" if terms else "")
        regulators = {term.by for term in gene.terms if term.by in self.document.genes} - {name}
        self._reaction(name, production, gain=True, modifiers=sorted(map(str, regulators)))
        self._reaction(name, f"{self._term(gene.degradation)} * {name}", gain=False)

    def _reaction(
        self, species: str, rate: str, gain: bool, modifiers: list[str] | None = None
    ) -> None:
        name = f"_{'gain' if gain else 'loss'}_{species}"
        reaction = _new(self.model.createReaction, Id=name, Reversible=False)
        side = reaction.createProduct if gain else reaction.createReactant
        _new(side, Species=species, Stoichiometry=1, Constant=True)
        for modifier in modifiers or []:
            _new(reaction.createModifier, Species=modifier)
        _new(reaction.createKineticLaw, Math=self._math(rate))
