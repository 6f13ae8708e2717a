"""Turns a document and its overrides into equations, or says which field is wrong."""

import math
from collections.abc import Mapping

from driftwell.circuits import document as doc
from driftwell.circuits.equations import Circuit, Gene, Promoter, Site, Term
from driftwell.errors import InvalidRequest, pointer_to, require_known
from driftwell.limits import Limits
from driftwell.schema import LARGEST, SMALLEST

Overrides = Mapping[str, float | None]

_POSITIVE, _NON_NEGATIVE = (SMALLEST, LARGEST), (0.0, LARGEST)
RANGES = {
    "dt": _POSITIVE,
    "degradation": _POSITIVE,
    "threshold": _POSITIVE,
    "beta": _POSITIVE,
    "n": (0.01, 1000.0),
    "m0": (0.0, 1.0),
    "epsilon0": (-LARGEST, LARGEST),
    "epsilon1": (-LARGEST, LARGEST),
    **dict.fromkeys(["basal", "weight", "noise", "r_m", "p_m", "c"], _NON_NEGATIVE),
}


def check_size(document: doc.CircuitDocument, limits: Limits) -> None:
    variables = len(document.genes) + len(document.promoters) + len(document.inputs)
    terms = sum(len(gene.terms) for gene in document.genes.values())
    limits.enforce("max_variables", variables, "variables", "Use a smaller circuit", "/circuit")
    limits.enforce("max_terms", terms, "terms", "Use a smaller circuit", "/circuit")


def resolve(document: doc.CircuitDocument, *layers: tuple[str, Overrides]) -> Circuit:
    """Later layers win. Each comes with its JSON pointer, so an error names the right place."""
    return _Resolver(document, layers).circuit()


class _Resolver:
    def __init__(
        self, document: doc.CircuitDocument, layers: tuple[tuple[str, Overrides], ...]
    ) -> None:
        self.document = document
        self.values: dict[str, tuple[float | None, str]] = {}
        for prefix, overrides in [("/circuit/parameters", document.parameters), *layers]:
            for name, value in overrides.items():
                require_known(name, document.parameters, "parameter", f"{prefix}/{name}")
                self.values[name] = value, f"{prefix}/{name}"
        self.rows = self._number_rows()
        self.regulators = {*document.genes, *document.inputs}
        self.sites: list[Site] = []

    def circuit(self) -> Circuit:
        promoters = tuple(self._promoter(*item) for item in self.document.promoters.items())
        genes = tuple(self._gene(*item) for item in self.document.genes.items())
        dt = self._number(self.document, "dt", "/circuit")
        return Circuit(genes, promoters, tuple(sorted(self.document.inputs)), tuple(self.sites), dt)

    def _number_rows(self) -> dict[str, int]:
        if not self.document.genes and not self.document.promoters:
            raise InvalidRequest("/circuit", "The circuit is empty. Add `genes` or `promoters`.")
        rows: dict[str, int] = {}
        for section in ("genes", "promoters", "inputs"):
            for name in sorted(getattr(self.document, section)):
                if name in rows:
                    raise InvalidRequest(
                        pointer_to("circuit", section),
                        f"'{name}' names two things. Give each gene, promoter and input its own.",
                    )
                rows[name] = len(rows)
        return rows

    def _lookup(self, owner: object, field: str, at: str) -> tuple[float | None, str]:
        value = getattr(owner, field)
        if not isinstance(value, str):
            return value, f"{at}/{field}"
        require_known(value, self.values, "parameter", f"{at}/{field}")
        return self.values[value]

    def _number(self, owner: object, field: str, at: str) -> float:
        value, origin = self._lookup(owner, field, at)
        low, high = RANGES[field]
        if value is None:
            raise InvalidRequest(origin, f"`{field}` is needed here. Give a number.")
        if not low <= value <= high:
            wanted = {_POSITIVE: "above 0", _NON_NEGATIVE: "0 or more"}.get(
                (low, high), f"from {low:g} to {high:g}"
            )
            raise InvalidRequest(origin, f"`{field}` cannot be {value:g}. Give a value {wanted}.")
        return value

    def _regulator(self, name: str, at: str) -> int:
        require_known(name, self.regulators, "gene or input", at)
        return self.rows[name]

    def _promoter(self, name: str, promoter: doc.Promoter) -> Promoter:
        at = f"/circuit/promoters/{name}"
        n, beta, epsilon0, epsilon1, r_m, p_m, c, noise = (
            self._number(promoter, field, at)
            for field in ("n", "beta", "epsilon0", "epsilon1", "r_m", "p_m", "c", "noise")
        )
        given, origin = self._lookup(promoter, "m0", at)
        if given is None and r_m + p_m == 0:
            raise InvalidRequest(
                origin.removeprefix("/circuit") if "/parameters/" in origin else origin,
                "With r_m and p_m both 0 there is no resting level. Give `m0`, or keep the "
                "rates and set `frozen` to hold methylation still.",
            )
        m0 = p_m / (p_m + r_m) if given is None else self._number(promoter, "m0", at)
        source = self._regulator(promoter.bound_by, f"{at}/bound_by")
        self.sites.append(Site(source, n, beta * epsilon0, beta * epsilon1, m0, self.rows[name]))
        return Promoter(name, r_m, p_m, c, m0, noise)

    def _gene(self, name: str, gene: doc.Gene) -> Gene:
        at = f"/circuit/genes/{name}"
        degradation, basal, noise = (
            self._number(gene, field, at) for field in ("degradation", "basal", "noise")
        )
        terms = tuple(self._term(term, f"{at}/terms/{i}") for i, term in enumerate(gene.terms))
        multiply = gene.combine == "product" and len(terms) > 1
        return Gene(name, degradation, basal, noise, multiply, terms)

    def _term(self, term: doc.Term, at: str) -> Term:
        weight = self._number(term, "weight", at)
        if term.effect == "linear":
            _refuse(term, ("promoter", "threshold", "n"), at, "A linear term takes only `by`")
        if term.promoter is not None:
            _refuse(term, ("by", "threshold", "n"), at, "The promoter sets its own binding")
            require_known(term.promoter, self.document.promoters, "promoter", f"{at}/promoter")
            return Term(term.effect, weight, self.rows[term.promoter] - len(self.document.genes))
        if term.by is None:
            raise InvalidRequest(at, "Say what regulates: give `by`, or for binding a `promoter`.")
        source = self._regulator(term.by, f"{at}/by")
        if term.effect == "linear":
            return Term(term.effect, weight, source)
        threshold = self._number(term, "threshold", at)
        self.sites.append(
            Site(source, self._number(term, "n", at), -math.log(threshold), threshold=threshold)
        )
        return Term(term.effect, weight, len(self.sites) - 1)


def _refuse(term: doc.Term, fields: tuple[str, ...], at: str, reason: str) -> None:
    for field in fields:
        if getattr(term, field) is not None:
            raise InvalidRequest(f"{at}/{field}", f"{reason}. Remove `{field}`.")
