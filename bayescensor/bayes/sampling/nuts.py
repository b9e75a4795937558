"""Running nutpie's NUTS on a tuned form, and again if the run is poor."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bayescensor import parallel
from bayescensor.bayes.draws import Trace, Values
from bayescensor.bayes.sampling import callback, compiling, convergence
from bayescensor.bayes.sampling.backend import nutpie
from bayescensor.bayes.sampling.compiling import Data, Form, Point
from bayescensor.bayes.sampling.runs import Run, RunDiagnostics, Seed, Tuning
from bayescensor.errors import InputError
from bayescensor.lognormal import Array
from bayescensor.silence import quiet


class Sampler(NamedTuple):
    """A form that is ready to run."""

    call: callback.Call
    columns: dict[str, int | slice]  # where each parameter lies among the function's values

    @classmethod
    def of(cls, form: Form[Point, Data]) -> "Sampler":
        function, is_scalar = compiling.compiled(form)
        inputs = compiling.inputs_of(form)
        columns: dict[str, int | slice] = {}
        first = 0
        for name, size in zip(is_scalar, function(*inputs)[3].tolist(), strict=True):
            columns[name] = first if is_scalar[name] else slice(first, first + size)
            first += size
        free = len(list(compiling.leaves(form.start)))
        return cls(callback.Call(function, inputs, free, first), columns)

    def named(self, values: Array) -> Values:
        return {name: values[..., place].copy() for name, place in self.columns.items()}

    def draw(self, tuning: Tuning, seed: int, thin: int = 1, **options: object) -> Trace:
        options |= {
            "draws": tuning.draws * thin,
            "tune": tuning.tune,
            "chains": tuning.chains,
            "target_accept": tuning.target_accept,
            "seed": seed,
        }
        with quiet(), parallel.one_thread:
            try:
                found = _run(callback.native(self.call), options)
            except Exception:  # see `callback`; any other fault will show again
                found = _run(callback.through_python(self.call), options)
        stats = found["sample_stats"]
        kept = {name: stats[name].values[:, ::thin] for name in ("energy", "n_steps", "step_size")}
        # A divergence among the draws that are thinned away still counts.
        kept["diverging"] = stats["diverging"].values.reshape(tuning.chains, -1, thin).any(2)
        return Trace(self.named(found["posterior"]["values"].values[:, ::thin]), kept)


def _run(model: callback.Model, options: dict[str, object]) -> "nutpie.Trace":
    try:
        found = nutpie.sample(model, save_warmup=False, progress_bar=False, **options)
    except RuntimeError as error:
        raise InputError(
            f"The sampler could not start ({str(error).splitlines()[0]}). "
            "Check that the prior and the data are in the same unit."
        ) from error
    if found["posterior"].sizes["draw"] < options["draws"]:
        raise KeyboardInterrupt  # nutpie swallows it, and returns the draws so far
    return found


def sample(
    form: Form[Point, Data],
    tuning: Tuning,
    seed: Seed,
    finish: Callable[[Values], Values],
    watched: Callable[[Values], Values],
) -> Run:
    """Sample, and again with smaller steps or longer chains while the diagnostics are poor.

    `finish` brings the form's parameters back to the data's scale, and `watched` picks the scalars
    that a run is judged by.
    """
    sampler, rng, thin = Sampler.of(form), np.random.default_rng(seed), 1
    for attempt in range(1, tuning.retries + 2):
        drawn = sampler.draw(tuning, int(rng.integers(1, 2**31)), thin)
        trace = Trace(finish(drawn.values), drawn.stats)
        parameters = convergence.of_parameters(watched(trace.values))
        health = convergence.worst(parameters, int(trace.stats["diverging"].sum()))
        diagnostics = RunDiagnostics(
            attempts=attempt, target_accept=tuning.target_accept, thin=thin, parameters=parameters
        )
        diagnostics = {**diagnostics, **health}
        if not convergence.problems(health):
            break
        if health["divergences"]:
            tuning = replace(tuning, target_accept=1 - (1 - tuning.target_accept) / 6)
        if convergence.poor_mixing(health):
            thin *= 3
    return Run(trace, diagnostics)
