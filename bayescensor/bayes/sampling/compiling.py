"""From a tuned form's PyTensor graph to machine code, through PyTensor's own disk cache.

Every number in a form is an input of the compiled function, and no length is fixed. So other data,
other sizes and other prior values reuse the code, in this process and in later ones.
"""

import threading
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from bayescensor.bayes.sampling.backend import announcing_compilation, pt, pytensor
from bayescensor.lognormal import Array, Quantity
from bayescensor.silence import quiet

Point = TypeVar("Point", bound=tuple[object, ...])
Data = TypeVar("Data", bound=tuple[object, ...])
Tree = TypeVar("Tree")


@dataclass(frozen=True)
class Form(Generic[Point, Data]):
    """A posterior in the sampler's coordinates.

    `start` and `data` are named tuples, perhaps nested, of arrays and floats. Text, booleans and
    None may stand among them too, and are fixed when compiling. `log_density` gets their symbolic
    twins, and gives the log density and the model's parameters at that point.
    """

    log_density: Callable[[Point, Data], tuple[Quantity, dict[str, Quantity]]]
    start: Point
    data: Data


def mapped(change: Callable[..., object], tree: Tree, *others: Tree) -> Tree:
    """Apply `change` to the numbers in one or more nested tuples of the same arrangement."""
    if isinstance(tree, tuple):
        items = [mapped(change, *twins) for twins in zip(tree, *others, strict=True)]
        return getattr(tree, "_make", tuple)(items)  # type: ignore[return-value]
    if tree is None or isinstance(tree, str | bool):
        return tree
    return change(tree, *others)  # type: ignore[return-value]


def leaves(tree: object) -> Iterator[Quantity]:
    """The numbers that `mapped` visits, in its order."""
    if isinstance(tree, tuple):
        for item in tree:
            yield from leaves(item)
    elif not (tree is None or isinstance(tree, str | bool)):
        yield tree


def as_input(values: Array | float) -> Array:
    indices = isinstance(values, np.ndarray) and values.dtype.kind in "iu"
    return np.array(values, np.int64 if indices else np.float64, order="C")


class Compiled(NamedTuple):
    """`function` takes the point's arrays, then the data's. It returns the log density, its
    gradient, the parameters one after another, and each parameter's size."""

    function: Callable[..., tuple[Array, Array, Array, Array]]
    is_scalar: dict[str, bool]  # by parameter


def _rewrites(*names: str) -> object:
    return pytensor.graph.RewriteDatabaseQuery(include=["merge", *names])


# Rewriting is the one step that no cache spares. The forms are written with care, so they need
# none of PyTensor's algebra: fusing their loops is enough, and takes a fifth of the time.
_MODE = pytensor.compile.Mode("numba", _rewrites("fusion", "inplace"))


def _without_powers(outputs: list[Quantity]) -> list[Quantity]:
    """With squares and cubes as products, whose derivatives are products too."""
    graph = pytensor.graph.FunctionGraph(outputs=outputs, clone=False)
    for node in graph.toposort():
        if isinstance(getattr(node.op, "scalar_op", None), pytensor.scalar.Pow):
            base, exponent = node.inputs
            power = pt.get_underlying_scalar_constant_value(exponent, raise_not_constant=False)
            if isinstance(power, np.ndarray | np.generic) and power in (2, 3):
                graph.replace(node.out, pt.sqr(base) if power == 2 else pt.sqr(base) * base)
    return list(graph.outputs)


def _tidied(outputs: list[Quantity]) -> list[Quantity]:
    """With constants worked out, and without what differentiation left behind."""
    graph = pytensor.graph.FunctionGraph(outputs=outputs, clone=False)
    steps = ("topo_constant_folding", "local_useless_fill", "local_fill_sink", "local_view_op")
    with pytensor.config.change_flags(cxx=""):  # or it would compile C for each constant
        pytensor.compile.optdb.query(_rewrites("canonicalize_db", *steps)).rewrite(graph)
    return list(graph.outputs)


def graph(form: Form[Point, Data]) -> tuple[list[Quantity], Quantity, dict[str, Quantity]]:
    """The symbolic inputs, the log density and the parameters."""

    def symbolic(values: Array | float) -> Quantity:
        array = as_input(values)
        return pt.tensor(dtype=array.dtype.name, shape=(None,) * array.ndim)

    point, data = mapped(symbolic, form.start), mapped(symbolic, form.data)
    return list(leaves((point, data))), *form.log_density(point, data)


def _joined(parts: list[Quantity]) -> Quantity:
    return pt.concatenate([pt.atleast_1d(part) for part in parts])


def _build(form: Form[Point, Data]) -> Compiled:
    inputs, density, parameters = graph(form)
    density, *values = _without_powers([density, *parameters.values()])
    parameters = dict(zip(parameters, values, strict=True))
    point = inputs[: len(list(leaves(form.start)))]
    outputs = [
        density,
        _joined(pytensor.grad(density, point, disconnected_inputs="ignore")),
        _joined(list(parameters.values())),
        pt.stack([value.shape[0] if value.ndim else np.int64(1) for value in parameters.values()]),
    ]
    function = pytensor.function(inputs, _tidied(outputs), _MODE, on_unused_input="ignore")
    machine_code = function.vm.jit_fn
    machine_code(*inputs_of(form))  # Numba compiles, or reads the cache, at the first call
    return Compiled(machine_code, {name: not value.ndim for name, value in parameters.items()})


_COMPILED: dict[Hashable, Compiled] = {}
_ONE_AT_A_TIME = threading.Lock()  # PyTensor's rewriting is not safe in threads


def _arrangement(values: Array | float) -> tuple[str, int]:
    array = as_input(values)
    return array.dtype.name, array.ndim


def inputs_of(form: Form[Point, Data]) -> list[Array]:
    return [as_input(values) for values in leaves((form.start, form.data))]


def compiled(form: Form[Point, Data]) -> Compiled:
    key = form.log_density, mapped(_arrangement, (form.start, form.data))
    with _ONE_AT_A_TIME:
        if key not in _COMPILED:
            no_traces = pytensor.config.change_flags(traceback__limit=0)  # one for each node
            with announcing_compilation(), quiet(), no_traces:
                try:
                    _COMPILED[key] = _build(form)
                except Exception:  # a damaged or read-only cache can fail in any way
                    with pytensor.config.change_flags(numba__cache=False):
                        _COMPILED[key] = _build(form)
        return _COMPILED[key]
