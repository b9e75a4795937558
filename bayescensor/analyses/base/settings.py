"""The settings that every Bayesian analysis records, and the prior that follows from them."""

from operator import itemgetter
from typing import NotRequired, TypedDict

from bayescensor.analyses.base import oels
from bayescensor.bayes.density import Density
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.bayes.summaries import Request
from bayescensor.data.censored import CensoredData
from bayescensor.data.groups import Groups
from bayescensor.errors import checked_oel, fraction, one_of, seed_or_default
from bayescensor.priors.prior import Prior
from bayescensor.priors.stored import PriorTable, from_table, to_table
from bayescensor.results import Oel


class BayesSettings(TypedDict):
    prior: PriorTable
    oel: Oel
    by: list[str]
    prob: float
    seed: int
    draws: int
    tune: int
    chains: int
    target_accept: float
    retries: int
    no_detects_rule: NotRequired[bool]  # results saved in format 1 lack it, and had no such rule
    criterion: NotRequired[str]  # where it is not X95


def checked(
    prior: Prior,
    oel: Oel,
    by: list[str],
    prob: float,
    seed: int | None,
    tuning: Tuning,
    criterion: str = "x95",
) -> BayesSettings:
    found = BayesSettings(
        prior=to_table(prior),
        oel=oel if isinstance(oel, dict) else checked_oel(oel),
        by=by,
        prob=fraction("--prob", prob),
        seed=seed_or_default(seed),
        draws=tuning.draws,
        tune=tuning.tune,
        chains=tuning.chains,
        target_accept=tuning.target_accept,
        retries=tuning.retries,
        no_detects_rule=True,
    )
    if one_of("criterion", criterion, ("x95", "am"), "criterion") != "x95":
        found["criterion"] = criterion
    return found


def criterion_of(settings: BayesSettings) -> str:
    return settings.get("criterion", "x95")


def request_of(settings: BayesSettings, groups: Groups) -> Request:
    oel = oels.of_groups(settings["oel"], groups)
    return Request(settings["prob"], oel=oel, criterion=criterion_of(settings))


def tuning_of(settings: BayesSettings) -> Tuning:
    return Tuning(*itemgetter("draws", "tune", "chains", "target_accept", "retries")(settings))


def density_of(data: CensoredData, settings: BayesSettings, *, widen: bool = False) -> Density:
    prior, rule = from_table(settings["prior"]), settings.get("no_detects_rule", False)
    return Density.of(prior, data, settings["oel"], widen=widen, rule=rule)
