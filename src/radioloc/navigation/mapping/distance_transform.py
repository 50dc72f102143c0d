"""Distances over a grid to many goals at once, with one goal in each lane of a vector register."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from radioloc.core.arrays import Bools, Ints
from radioloc.core.compiled import compiled
from radioloc.navigation.mapping.occupancy import BLOCK_M

LANES = 32
NO_WAY = 12_000
UNSEEN_COST = 1.5  # a metre of unseen space, which hides detours, in metres of seen space
_SEEN_STEP, _UNSEEN_STEP = 2, round(2 * UNSEEN_COST)
STEP_M = BLOCK_M / _SEEN_STEP
_ROUNDS = 2


def step_costs(seen: Bools, closed: Ints, wall_steps: int) -> tuple[Ints, Ints]:
    """Price entering each block from the one before it in its row, and in its column."""
    costs = np.int16(_UNSEEN_STEP) - seen * np.int16(_UNSEEN_STEP - _SEEN_STEP)
    across, down = (costs + (closed >> way & 1) * np.int16(wall_steps) for way in (4, 6))
    return across, down


def _typed_relax(_typing: Any, steps: Any, cell: Any, neighbour: Any, cost: Any) -> Any:
    """`steps[cell] = minimum(steps[cell], steps[neighbour] + cost)`, on rows of `LANES` int16.

    It is spelt out for LLVM because Numba leaves so short a loop scalar, and twenty times slower.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        row = ir.VectorType(ir.IntType(16), LANES)
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        rows = builder.bitcast(array.data, row.as_pointer())
        here, there = (builder.gep(rows, [index]) for index in arguments[1:3])
        first = builder.insert_element(row(None), arguments[3], ir.IntType(32)(0))
        costs = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
        old, new = builder.load(here, align=2), builder.add(builder.load(there, align=2), costs)
        builder.store(builder.select(builder.icmp_signed("<", new, old), new, old), here, align=2)
        return context.get_dummy_value()

    return types.void(steps, types.intp, types.intp, types.int16), generate


_relax: Any = intrinsic(_typed_relax)


@compiled
def sweep(steps: Ints, across: Ints, down: Ints) -> None:
    """Lower contiguous `steps` (rows, columns, `LANES`) to the distances from their low values.

    `across` and `down` cost the move between a cell and the one before it in its row and column.
    Each round, forwards and then backwards, follows routes round at least one more U-turn.
    """
    rows, columns = across.shape
    for _ in range(_ROUNDS):
        for row in range(rows):
            for column in range(columns):
                cell = row * columns + column
                if row:
                    _relax(steps, cell, cell - columns, down[row, column])
                if column:
                    _relax(steps, cell, cell - 1, across[row, column])
            for column in range(columns - 1, 0, -1):
                cell = row * columns + column
                _relax(steps, cell - 1, cell, across[row, column])
        for row in range(rows - 2, -1, -1):
            for column in range(columns):
                cell = row * columns + column
                _relax(steps, cell, cell + columns, down[row + 1, column])
                if column:
                    _relax(steps, cell, cell - 1, across[row, column])
            for column in range(columns - 1, 0, -1):
                cell = row * columns + column
                _relax(steps, cell - 1, cell, across[row, column])
