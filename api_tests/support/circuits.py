"""Circuits for tests: random ones, and a few with known answers."""

import numpy as np

from driftwell.circuits.catalogue import document_of
from driftwell.circuits.document import CircuitDocument
from driftwell.circuits.resolve import resolve

ORNSTEIN_UHLENBECK = {"genes": {"x": {"basal": 10, "degradation": 1, "noise": 0.5}}}
RUNAWAY = {
    "genes": {
        "calm": {"degradation": 1},
        "wild": {"degradation": 1, "terms": [{"effect": "linear", "by": "wild", "weight": 3}]},
    }
}


def hill(effect, by, threshold=1, n=4, weight=1):
    return {"effect": effect, "by": by, "threshold": threshold, "n": n, "weight": weight}


def circuit_of(circuit, **parameters):
    document = circuit if isinstance(circuit, str) else CircuitDocument.model_validate(circuit)
    return resolve(document_of(document), ("", parameters))


def ring(b):
    genes = {
        name: {"degradation": 1, "terms": [hill("repress", by, weight="b")]}
        for name, by in zip("xyz", "zxy", strict=True)
    }
    return {"parameters": {"b": b}, "genes": genes}


def tristable(a):
    genes = {
        own: {
            "degradation": 1,
            "terms": [hill("activate", own, 0.5, weight="a"), hill("repress", other, 0.5)],
        }
        for own, other in ("xy", "yx")
    }
    return {"parameters": {"a": a}, "genes": genes}


def random_circuit(seed, genes=None, inputs=1, noise=0.0):
    """Every kind of term, whole and fractional powers. Linear terms close no loop."""
    rng = np.random.default_rng(seed)
    names = [f"g{i}" for i in range(genes or rng.integers(1, 5))]
    signals = [f"s{i}" for i in range(inputs)]

    def pick(options):
        return options[rng.integers(len(options))]

    def power():
        return pick([1, 2, 3, 4, 7, rng.uniform(1.1, 5)])

    promoters = {
        f"m{i}": {
            "bound_by": pick(names + signals),
            "n": power(),
            "beta": rng.uniform(0.5, 1.5),
            "epsilon0": rng.uniform(-0.5, 1),
            "epsilon1": rng.uniform(-3, 0),
            "r_m": rng.uniform(0.02, 0.2),
            "p_m": rng.uniform(0.05, 0.5),
            "c": pick([0, 1.5]),
            "noise": noise / 10,
        }
        for i in range(rng.integers(1, len(names) + 1))
    }

    def term(index):
        effect, weight = pick(["activate", "activate", "repress"]), rng.uniform(0.5, 2)
        kind, upstream = rng.random(), names[:index] + signals
        if kind < 0.15 and upstream:
            return {"effect": "linear", "by": pick(upstream), "weight": weight / 3}
        if kind < 0.55:
            return {"effect": effect, "promoter": pick(list(promoters)), "weight": weight}
        return hill(effect, pick(names + signals), rng.uniform(0.3, 1.5), power(), weight)

    documents = {
        name: {
            "degradation": rng.uniform(0.5, 2),
            "basal": pick([0, 0.05]),
            "noise": noise,
            "combine": pick(["sum", "sum", "product"]),
            "terms": [term(index) for _ in range(rng.integers(1, 4))],
        }
        for index, name in enumerate(names)
    }
    return {"inputs": signals, "genes": documents, "promoters": promoters}
