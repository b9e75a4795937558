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

    def overridden(
        self, draws: int | None, tune: int | None, chains: int | None, target_accept: float | None
    ) -> "Tuning":
        """With the user's settings. Defaults are raised after a poor run; a user's are kept."""
        accept = self.target_accept if target_accept is None else target_accept
        return Tuning(
            self.draws if draws is None else whole("--draws", draws, 10),
            self.tune if tune is None else whole("--tune", tune),
            self.chains if chains is None else whole("--chains", chains, 2),
            fraction("--target-accept", accept),
            self.retries if (draws, tune, target_accept) == (None, None, None) else 0,
        )


class RunDiagnostics(Health, total=False):
    attempts: int
    target_accept: float  # at the last attempt
    thin: int
    parameters: list[Parameter]
    start: str  # the estimate that the chains started from
    start_mu: float
    start_sigma: float
    merging_error: float  # the most that merged limits can move a group's log-likelihood


class Run(NamedTuple):
    trace: Trace
    diagnostics: RunDiagnostics
