"""Running nutpie's NUTS, with compiled models kept for reuse."""

from collections.abc import Callable, Hashable
from dataclasses import asdict, dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayescensor import parallel
from bayescensor.bayes import trace
from bayescensor.bayes.compat import quiet
from bayescensor.bayes.trace import Trace
from bayescensor.errors import InputError, fraction, whole
from bayescensor.lognormal import Array


@dataclass(frozen=True)
class Tuning:
    """The sampler's settings. Defaults are raised after a poor run; a user's are kept."""

    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    target_accept: float = 0.95
    retries: int = 2

    def overridden(self, **given: Any) -> "Tuning":
        given = {name: value for name, value in given.items() if value is not None}
        for name, least in (("draws", 10), ("tune", 1), ("chains", 2)):
            if name in given:
                given[name] = whole(f"--{name}", given[name], least)
        if "target_accept" in given:
            fraction("--target-accept", given["target_accept"])
        chosen = {"draws", "tune", "target_accept"} & set(given)
        return replace(self, **given, retries=0 if chosen else self.retries)

    def as_settings(self) -> dict[str, Any]:
        return asdict(self)


class Run(NamedTuple):
    trace: Trace
    convergence: pd.DataFrame
    diagnostics: dict[str, Any]


def rounded(values: Any, digits: int = 9) -> Array:
    """Drop the last bits, so that a change of unit gives the very same chains."""
    return np.ascontiguousarray(np.round(np.asarray(values, float), digits) + 0.0)


def compile_model(model: Any) -> Any:
    with quiet():
        import nutpie

        # Only the free variables come back; NumPy derives the rest far more cheaply.
        return nutpie.compile_pymc_model(model, var_names=[rv.name for rv in model.free_RVs])


@lru_cache(maxsize=16)
def compiled(build: Callable[..., Any], *shape: Hashable) -> Any:
    """Compile `build(*shape)` once per process; `with_data` then swaps its data."""
    with quiet():
        return compile_model(build(*shape))


def with_data(model: Any, data: dict[str, Array]) -> Any:
    """nutpie refuses data that the compiled graph turned out not to use."""
    used = {variable.name for variable in model.logp_func.get_shared()}
    return model.with_data(**{name: values for name, values in data.items() if name in used})


def draw(model: Any, tuning: Tuning, seed: int, thin: int = 1, **options: Any) -> Trace:
    with quiet(), parallel.one_thread():
        import nutpie

        try:
            found = nutpie.sample(
                model,
                draws=tuning.draws * thin,
                tune=tuning.tune,
                chains=tuning.chains,
                target_accept=tuning.target_accept,
                seed=seed,
                save_warmup=False,
                progress_bar=False,
                **options,
            )
        except RuntimeError as error:
            raise InputError(
                f"The sampler could not start ({str(error).splitlines()[0]}). "
                "Check that the prior and the data are in the same unit."
            ) from error
    values = {str(name): v.values[:, ::thin].copy() for name, v in found["posterior"].items()}
    stats = found["sample_stats"]
    kept = {name: stats[name].values[:, ::thin] for name in ("energy", "n_steps", "step_size")}
    # A divergence among the draws that are thinned away still counts.
    kept["diverging"] = stats["diverging"].values.reshape(tuning.chains, -1, thin).any(2)
    return Trace(values, kept)


def sample(
    model: Any,
    tuning: Tuning,
    seed: np.random.SeedSequence | int,
    derive: Callable[[dict[str, Array]], dict[str, Array]],
    watched: Callable[[dict[str, Array]], dict[str, Array]],
) -> Run:
    """Sample, and again with smaller steps or longer chains while the diagnostics are poor.

    `derive` turns the free variables into parameters, and `watched` picks scalars to judge by.
    """
    rng, thin = np.random.default_rng(seed), 1
    for attempt in range(tuning.retries + 1):
        found = draw(model, tuning, int(rng.integers(1, 2**31)), thin)
        found.values = derive(found.values)
        table = trace.convergence(watched(found.values))
        health = trace.health(table, found.stats)
        used = {"attempts": attempt + 1, "target_accept": tuning.target_accept, "thin": thin}
        if not trace.problems(health):
            break
        if health["divergences"]:
            tuning = replace(tuning, target_accept=1 - (1 - tuning.target_accept) / 6)
        if trace.problems(health | {"divergences": 0}):
            thin *= 3
    return Run(found, table, health | used)
