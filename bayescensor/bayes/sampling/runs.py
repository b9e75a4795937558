"""A run of the sampler: its settings, and what comes of it. This imports no sampler."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bayescensor.bayes.draws import Trace
from bayescensor.bayes.sampling.convergence import Health, Parameter
from bayescensor.errors import fraction, whole

Seed = np.random.SeedSequence | int


@dataclass(frozen=True)
class Tuning:
    draws: int = 1000
    tune: int = 1000
    chains: int = 4
    target_accept: float = 0.95
    retries: int = 2


@dataclass(frozen=True)
class SamplerOptions:
    """What the user set, if anything."""

    draws: int | None = None
    tune: int | None = None
    chains: int | None = None
    target_accept: float | None = None

    def over(self, usual: Tuning) -> Tuning:
        """Defaults are raised after a poor run; a user's settings are kept."""
        draws, tune, accept = self.draws, self.tune, self.target_accept
        return Tuning(
            usual.draws if draws is None else whole("--draws", draws, 10),
            usual.tune if tune is None else whole("--tune", tune),
            usual.chains if self.chains is None else whole("--chains", self.chains, 2),
            fraction("--target-accept", usual.target_accept if accept is None else accept),
            usual.retries if (draws, tune, accept) == (None, None, None) else 0,
        )

    def __post_init__(self) -> None:
        self.over(Tuning())  # refuses bad settings before any long work


class RunDiagnostics(Health, total=False):
    attempts: int
    target_accept: float  # at the last attempt
    thin: int
    parameters: list[Parameter]
    start: str  # the estimate that the chains started from
    start_mu: float
    start_sigma: float
    r_hat_groups: float  # the worst of a pool's cells
    merging_error: float  # the most that merged limits can move a group's log-likelihood


class Run(NamedTuple):
    trace: Trace
    diagnostics: RunDiagnostics
