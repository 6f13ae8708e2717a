"""Advances cells through the legs of a timeline, by Euler–Maruyama or stochastic Heun."""

import math
from typing import Any

import numpy as np

from driftwell.arrays import Array
from driftwell.kernel.compiler import compiled, inlined
from driftwell.kernel.drift import Block, bind, gene_rate, get, methylation_rate, put
from driftwell.kernel.elementary import at_least, at_most
from driftwell.kernel.lanes import Lanes, convert, filled, fma, load, store, width_of, zeros
from driftwell.kernel.noise import draw
from driftwell.kernel.tables import BATCH, NARROW, WIDE, Tables

EULER, PREDICT, CORRECT = 0, 1, 2


@inlined
def stepped(
    block: Block,
    normals: Array,
    at: int,
    row: int,
    vector: int,
    stage: int,
    dt: float,
    kick: float,
    level: Lanes,
    rate: Lanes,
) -> Lanes:
    """A variable's next value, clipped at 0. Its normals for this step begin at vector `at`."""
    if stage == CORRECT:
        return at_least(fma(rate, dt / 2, get(block, block.halfway, row, vector)), 0.0)
    if kick > 0:
        normal = load(normals, row * (BATCH // width_of(level)) + at + vector, level)
        level = fma(convert(normal, np.float64), kick, level)
    if stage == PREDICT:
        put(block, block.halfway, row, vector, fma(rate, dt / 2, level))
    return at_least(fma(rate, dt, level), 0.0)


@inlined
def move(tables: Tables, block: Block, normals: Array, at: int, stage: int, dt: float) -> None:
    values, root_dt = block.values, math.sqrt(dt)
    bind(tables, block, len(tables.promoters) > 0)
    for row in range(len(tables.genes)):
        gene, kick = tables.genes[row], tables.noise[row] * root_dt
        for vector in range(block.vectors):
            x = get(block, values, row, vector)
            rate = gene_rate(tables, block, gene, x, vector)
            put(
                block,
                values,
                row,
                vector,
                stepped(block, normals, at, row, vector, stage, dt, kick, x, rate),
            )
    for index in range(len(tables.promoters)):
        promoter, site, row = (
            tables.promoters[index],
            tables.sites[index],
            len(tables.genes) + index,
        )
        kick = tables.noise[row] * root_dt
        for vector in range(block.vectors):
            m = get(block, values, row, vector)
            rate = methylation_rate(block, promoter, site, m, vector)
            m = stepped(block, normals, at, row, vector, stage, dt, kick, m, rate)
            put(block, values, row, vector, at_most(m, 1.0))


@inlined
def advance(
    tables: Tables,
    heun: bool,
    key: Array,
    legs: Array,
    levels: Array,
    cells: Array,
    state: Array,
    records: Array,
    scratch: Array,
    normals: Array,
    counters: Array,
    zero: Lanes,
) -> None:
    """Moves state[row, cell] in place, one block of cells at a time so that it stays in L1.

    An input's level is its row of `state` plus levels[leg, input]. A recorded leg writes the
    variables and the promoters' occupancy, as it begins, to records[time, row, cell].
    """
    width, rows, recorded_rows = width_of(zero), len(state), records.shape[1]
    total, variables = len(cells) // width, rows - levels.shape[1]
    most = scratch.shape[2] if width == WIDE else 1  # a constant 1 compiles the inner loops away
    pairs = 0
    for row in range(len(tables.noise)):
        if tables.noise[row] > 0:
            pairs = row // 2 + 1
    for first in range(0, total, most):
        vectors = min(most, total - first) if width == WIDE else 1
        block = Block(scratch[0], scratch[1], scratch[2], vectors, most, zero)
        batch = BATCH // (vectors * width)
        for vector in range(vectors):
            lanes = load(cells, first + vector, zero)
            for tick in range(batch):
                store(counters[0], tick * vectors + vector, lanes)
                store(counters[1], tick * vectors + vector, filled(lanes, tick))
            for row in range(variables):
                put(block, block.values, row, vector, load(state[row], first + vector, zero))
        time = 0
        for index in range(len(legs)):
            leg = legs[index]
            for row in range(variables, rows):
                for vector in range(vectors):
                    level = load(state[row], first + vector, zero) + levels[index, row - variables]
                    put(block, block.values, row, vector, level)
            if index == 0 or leg["record"]:
                bind(tables, block, True)
            if leg["record"]:
                for row in range(recorded_rows):
                    source = row if row < variables else row + rows - variables
                    for vector in range(vectors):
                        store(
                            records[time, row],
                            first + vector,
                            get(block, block.values, source, vector),
                        )
                time += 1
            for done in range(0, leg["steps"], batch):
                ticks = min(batch, leg["steps"] - done)
                count = ticks * vectors * width
                draw(normals, pairs, counters, leg["step"] + done, count, leg["piece"], key)
                for tick in range(ticks):
                    for stage in range(
                        PREDICT if heun else EULER, (CORRECT if heun else EULER) + 1
                    ):
                        move(tables, block, normals, tick * vectors, stage, leg["dt"])
        for row in range(variables):
            for vector in range(vectors):
                store(state[row], first + vector, get(block, block.values, row, vector))


@compiled
def advance_wide(*arguments: Any) -> None:
    advance(*(arguments + (zeros(WIDE),)))  # noqa: RUF005 (numba takes one starred argument)


@compiled
def advance_narrow(*arguments: Any) -> None:
    advance(*(arguments + (zeros(NARROW),)))  # noqa: RUF005
