"""Handing compiled code to nutpie.

nutpie's own route wraps a model in a C callback, and so optimises all of its machine code again in
every process, which takes ten seconds. The callback here only calls the cached code by its name.
It holds no lock, so chains run on all cores. If a release of Numba or nutpie does not allow that,
the same code is called from Python, which gives the same draws more slowly.
"""

from collections.abc import Callable
from dataclasses import MISSING, dataclass, fields
from functools import cache
from typing import TypeAlias

import numba
import numpy as np
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from bayescensor.bayes.sampling.backend import nutpie
from bayescensor.lognormal import Array

Model: TypeAlias = "nutpie.sample.CompiledModel"
Function = Callable[..., tuple[Array, Array, Array, Array]]
_COLUMNS = 4  # of the table of inputs: lies in the point?, address or offset, and two lengths


@dataclass(frozen=True)
class Call:
    """A compiled function and its inputs, of which the first `free` make up the point."""

    function: Function
    inputs: list[Array]
    free: int
    outputs: int  # the number of values in all the parameters

    @property
    def start(self) -> Array:
        return np.concatenate([part.ravel() for part in self.inputs[: self.free]])

    def jittered_start(self, seed: int) -> Array:
        start = self.start
        return start + np.random.default_rng(seed).uniform(-1, 1, len(start))

    def at(self, point: Array) -> tuple[Array, Array, Array, Array]:
        parts, first = [], 0
        for like in self.inputs[: self.free]:
            parts.append(point[first : first + like.size].reshape(like.shape).copy())
            first += like.size
        return self.function(*parts, *self.inputs[self.free :])

    def table(self) -> Array:
        """Where the callback finds each input."""
        table, offset = np.ones((len(self.inputs), _COLUMNS), np.int64), 0
        for index, array in enumerate(self.inputs):
            in_point = index < self.free
            table[index, :2] = in_point, offset if in_point else array.ctypes.data
            table[index, 2 : 2 + array.ndim] = array.shape
            offset += array.nbytes
        return table


def _by_name(function: Function) -> Callable[..., tuple[Array, Array, Array, Array]]:
    """A Numba intrinsic that calls `function` on the arrays that a point and a table describe."""
    (code,) = function.overloads.values()  # type: ignore[attr-defined]
    (kinds,) = code.signature.args  # PyTensor's functions take one tuple of arrays

    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        integer = context.get_value_type(numba.int64)
        point, table = builder.ptrtoint(arguments[0], integer), arguments[1]
        arrays = []
        for row, kind in enumerate(kinds):
            in_point, place, *shape = (
                builder.load(builder.gep(table, [integer(row * _COLUMNS + column)]))
                for column in range(2 + kind.ndim)
            )
            address = builder.add(place, builder.mul(in_point, point))
            strides = [builder.mul(length, integer(8)) for length in shape[1:]] + [integer(8)]
            array = context.make_array(kind)(context, builder)
            data = builder.inttoptr(address, array.data.type)
            populate_array(array, data, shape, strides[: kind.ndim], 8, meminfo=None)
            arrays.append(array._getvalue())
        packed = context.make_tuple(builder, kinds, arrays)
        return context.call_internal(builder, code.fndesc, code.signature, [packed])

    def typed(typing, point, table):  # type: ignore[no-untyped-def]
        return code.signature.return_type(point, table), generate

    return intrinsic(typed)  # type: ignore[no-any-return]


@cache
def _callbacks(function: Function) -> tuple[object, object]:
    """nutpie's two C callbacks. A positive status makes it reject the point and go on."""
    evaluate = _by_name(function)
    size, vector = numba.int64, numba.types.CPointer(numba.float64)
    table = numba.types.CPointer(numba.int64)

    def log_density(count: int, point: Array, gradient: Array, value: Array, inputs: Array) -> int:
        found = evaluate(point, inputs)
        total = value[0] = found[0].item()
        for i in range(count):
            gradient[i] = found[1][i]
            total += gradient[i]
        return 0 if total - total == 0 else 3  # not so for a NaN or an infinity

    def parameters(count: int, outputs: int, point: Array, values: Array, inputs: Array) -> int:
        found = evaluate(point, inputs)[2]
        for i in range(outputs):
            values[i] = found[i]
        return 0

    return (
        numba.cfunc(size(size, vector, vector, vector, table))(log_density),
        numba.cfunc(size(size, size, vector, vector, table))(parameters),
    )


def native(call: Call) -> Model:
    log_density, parameters = _callbacks(call.function)
    kind = nutpie.compile_pymc.CompiledPyMCModel
    unused: dict[str, object] = {f.name: {} for f in fields(kind) if f.default is MISSING}
    needed = {
        "compiled_logp_func": log_density,
        "compiled_expand_func": parameters,
        "initial_point_func": call.jittered_start,  # which also keeps the inputs alive
        "user_data": call.table(),
        "_n_dim": len(call.start),
        "n_expanded": call.outputs,
        "shape_info": (["values"], [slice(0, call.outputs)], [(call.outputs,)]),
    }
    return kind(**unused | needed)


def through_python(call: Call) -> Model:
    def log_density(point: Array) -> tuple[float, Array]:
        value, gradient, _, _ = call.at(point)
        return float(value), gradient

    return nutpie.compiled_pyfunc.from_pyfunc(
        len(call.start),
        lambda: log_density,
        lambda *seeds: lambda point: {"values": call.at(point)[2]},
        [np.dtype(float)],
        [(call.outputs,)],
        ["values"],
        make_initial_point_fn=call.jittered_start,
    )
