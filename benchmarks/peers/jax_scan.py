"""The toggle in JAX: a hand-written scan, and Diffrax. State is float64, normals float32.

On a CPU, JAX's default generator is several times quicker than its `rbg`.
"""

from functools import partial
from typing import Any

import diffrax
import jax
import jax.numpy as jnp
import lineax
import numpy as np

from driftwell.arrays import Array

jax.config.update("jax_enable_x64", True)

DT, BATCH = 0.01, 20
START = np.array([0.625, 0.625, 0.8, 0.8])[:, None]
NOISE = np.array([0.025, 0.025, 0.001, 0.001])[:, None]


def _drift(state: Any) -> Any:
    x, m = state[:2], state[2:]
    power = x**4
    h = power / (power + jnp.exp(4 * (m - 0.8)))
    return jnp.concatenate(
        [h + 1 / (1 + power[::-1]) - 1.6 * x, 0.01 * (1 - m) * (1 - h) - 0.0025 * m]
    )


@partial(jax.jit, static_argnums=(0, 1))
def _scan(cells: int, count: int, key: Any) -> Any:
    ceiling = jnp.array([jnp.inf, jnp.inf, 1, 1])[:, None]

    def step(state: Any, normals: Any) -> tuple[Any, None]:
        return jnp.clip(
            state + DT * _drift(state) + np.sqrt(DT) * NOISE * normals, 0, ceiling
        ), None

    def batch(state: Any, key: Any) -> tuple[Any, None]:
        return jax.lax.scan(step, state, jax.random.normal(key, (BATCH, 4, cells), jnp.float32))

    return jax.lax.scan(batch, jnp.tile(START, cells), jax.random.split(key, count // BATCH))[0][:2]


@partial(jax.jit, static_argnums=(0, 1))
def _diffrax(cells: int, count: int, key: Any) -> Any:
    """It does not clip, which this model never needs, and is a little quicker for that."""
    path = diffrax.UnsafeBrownianPath(jax.ShapeDtypeStruct((4, cells), jnp.float32), key)
    noise = lineax.DiagonalLinearOperator(jnp.tile(NOISE, cells).astype(jnp.float32))
    terms = diffrax.MultiTerm(
        diffrax.ODETerm(lambda t, y, args: _drift(y)),
        diffrax.ControlTerm(lambda t, y, args: noise, path),
    )
    solution = diffrax.diffeqsolve(
        *(terms, diffrax.Euler(), 0, count * DT, DT, jnp.tile(START, cells)),
        max_steps=count + 1,
        adjoint=diffrax.ForwardMode(),
    )
    return solution.ys[-1, :2]


def scan_levels(cells: int, count: int) -> Array:
    return np.asarray(_scan(cells, count, jax.random.key(1)))


def diffrax_levels(cells: int, count: int) -> Array:
    return np.asarray(_diffrax(cells, count, jax.random.key(1)))
