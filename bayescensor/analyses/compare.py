"""`compare`: posterior ratios between groups, beside the Peto-Peto rank test."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from typing import TypedDict

import numpy as np

from bayescensor import lognormal
from bayescensor.analyses.base import oels, posterior_rows, settings, whole_shifts
from bayescensor.analyses.base.decisions import Judged
from bayescensor.analyses.base.diagnostics import Diagnostics
from bayescensor.analyses.base.settings import BayesSettings
from bayescensor.analyses.fit.review import Review, table_of_groups
from bayescensor.bayes import summaries
from bayescensor.bayes.quadrature.groups import answer_groups, draw_groups
from bayescensor.bayes.sampling.runs import Tuning
from bayescensor.classical.ranks.peto import benjamini_hochberg, peto_peto
from bayescensor.data import shifts
from bayescensor.data.censored import Results, as_data
from bayescensor.data.groups import Groups
from bayescensor.errors import (
    InputError,
    announce,
    finite,
    fraction,
    listing,
    one_of,
    seed_or_default,
)
from bayescensor.findings import Remedy, caution, grave, note, without_effect
from bayescensor.lognormal import Array
from bayescensor.priors.stored import NAMED, PriorLike, as_prior
from bayescensor.results import Rows, join_notes, stack

LEVELS = ("gm", "am", "x95")
DRAWS = 100_000  # a probability's Monte Carlo error is then at most 0.0016
MOST_PAIRED, _MOST_GROUPS = 25, 200
_DRIVEN = "a group has no detects: driven by the prior and the limits"
# Labels that mark the starting point. The alphabet would put "after" first, and turn a fall round.
_STARTS = re.compile(
    r"(?i)(?:before|pre(?:treatment|intervention)?|baseline|background|control|reference|"
    r"up(?:stream|gradient|wind)|in(?:flow|fluent|let)|old|"
    r"without|no|none|ohne|vorher|sans|avant|antes)(?![a-z])"
)


class CompareSettings(BayesSettings):
    reference: str | None
    target: float | None


class Pair(TypedDict):
    group: str
    start: str
    end: str  # ratios are of this group to the start


class CompareDiagnostics(Diagnostics, total=False):
    pairs: list[Pair]
    peto_peto_df: int


@dataclass(eq=False, repr=False)
class Comparison(Judged):
    """What `bayescensor.compare` returns.

    The group "B vs A" has `gm_ratio`, `am_ratio` and `x95_ratio`, which are B's over A's, and
    `p_gm_fall`, `p_am_fall` and `p_x95_fall`, the probabilities that B's is lower. The method
    `peto_peto` has `chi_squared` and `p_value` for all groups together in the group "", and with
    `p_adjusted` for each pair. Each group's own rows are those of `fit`.
    """

    settings: CompareSettings
    diagnostics: CompareDiagnostics


def _pairs(labels: list[str], reference: str | None) -> list[tuple[int, int]]:
    """Each comparison's start and end."""
    if reference is not None:
        start = labels.index(reference)
        return [(start, end) for end in range(len(labels)) if end != start]
    order = sorted(range(len(labels)), key=lambda group: not _STARTS.match(labels[group]))
    return list(combinations(order, 2)) if len(labels) <= MOST_PAIRED else []


def _add_ratios(
    rows: Rows, review: Review, pairs: list[tuple[int, int]], chosen: CompareSettings
) -> None:
    """The groups' posteriors are independent, so a ratio's draws are ratios of theirs."""
    groups, kind = review.groups, review.prior.kind
    prob, seed = chosen["prob"], chosen["seed"]

    @lru_cache(MOST_PAIRED)
    def log_levels(group: int) -> Array:
        own = groups.only(np.arange(len(groups)) == group)
        mu, sigma = draw_groups(own, review.density, DRAWS, seed)[..., 0]
        return np.array([lognormal.log_metric(metric, mu, sigma) for metric in LEVELS])

    unmeasured = np.logical_or(*groups.one_sided())
    for place, (start, end) in enumerate(pairs):
        remark = _DRIVEN if unmeasured[[start, end]].any() else ""
        changes = dict(zip(LEVELS, log_levels(end) - log_levels(start), strict=True))
        note = join_notes(remark, posterior_rows.interval_note(prob, kind))
        for metric, logs in changes.items():
            ratio = lognormal.exp(np.array(summaries.interval(logs, prob)))
            rows.add_stacked(place, "bayes", f"{metric}_ratio", ratio, note)
        note = join_notes(remark, f"posterior probability; prior: {kind}")
        for metric, logs in changes.items():
            rows.add(place, "bayes", f"p_{metric}_fall", (logs < 0).mean(), note=note)
            if chosen["target"]:
                reached = logs <= np.log1p(-chosen["target"] / 100)
                rows.add(place, "bayes", f"p_{metric}_target", reached.mean(), note=note)


def _add_pairwise_tests(rows: Rows, groups: Groups, pairs: list[tuple[int, int]]) -> None:
    tests = [
        peto_peto(groups.lower[both], groups.upper[both], groups.codes[both])
        for both in (np.isin(groups.codes, pair) for pair in pairs)
    ]
    chi_squared, _, p_values, notes = map(np.array, zip(*tests, strict=True))
    places, notes = np.arange(len(pairs)), notes.astype(object)
    rows.add(places, "peto_peto", "chi_squared", chi_squared, note=notes)
    rows.add(places, "peto_peto", "p_value", p_values, note=notes)
    note = join_notes(notes, "adjusted by Benjamini-Hochberg")
    rows.add(places, "peto_peto", "p_adjusted", benjamini_hochberg(p_values), note=note)


def _checked_groups(groups: Groups) -> list[str]:
    if groups.keys.columns.empty:
        raise InputError(
            "There is nothing to compare. Name the column of groups with --by COL.", "by"
        )
    if not 2 <= len(groups) <= _MOST_GROUPS:
        raise InputError(
            f"--by gives {len(groups):,} ({listing(groups.labels, 3)}), and compare takes 2 to "
            f"{_MOST_GROUPS} groups. Name another column, or change --where.",
            "by",
            "where",
        )
    return list(groups.labels)


def compare(
    data: Results,
    *,
    by: str | Sequence[str] | None = None,
    reference: str | None = None,
    target: float | None = None,
    shift: str | Sequence[str] | None = None,
    duration: str | Sequence[str] | None = None,
    shift_length: float | None = None,
    unsampled: str | None = None,
    sample: str | Sequence[str] | None = None,
    prior: PriorLike = None,
    oel: oels.Stated = None,
    criterion: str = "x95",
    prob: float = 0.95,
    seed: int | None = None,
) -> Comparison:
    """Compare groups: the ratios of their GM, AM and X95, and the Peto-Peto test.

    Each group has its own GM and GSD, and its own copy of the prior. Results are not paired.

    Parameters
    ----------
    by
        The columns that make the groups. Required.
    reference
        The group that each other one is compared with. By default all pairs are compared, a later
        label with an earlier one, and labels such as "before" and "control" come first.
    target
        A reduction in per cent. Adds the probabilities that it was reached, such as `p_am_target`.

    The other parameters are those of `fit`.

    Examples
    --------
    >>> from bayescensor import CensoredData
    >>> when = {"when": ["before"] * 3 + ["after"] * 3}
    >>> data = CensoredData.from_strings(["9", "14", "30", "<1", "2", "3"], columns=when)
    >>> rows = compare(data, by="when").summary()
    >>> rows[rows.metric == "p_gm_fall"].group.tolist()
    ['after vs before']
    """
    prior, read = as_prior(prior), as_data(data, decibels=True)
    data = read.in_one_unit("A comparison")
    groups, prob = data.grouped(by), fraction("--prob", prob)
    labels, seed = _checked_groups(groups), seed_or_default(seed)
    oel, of_oel = oels.checked(oel, read, data, groups)
    joining = shifts.joining(shift, duration, shift_length, unsampled, sample)
    data = whole_shifts.prepared(data, joining, list(groups.keys), seed)
    groups = data.grouped(by)
    ranked = groups.at_half_limit()
    reference = None if reference is None else one_of("group", str(reference), labels)
    shared = settings.checked(prior, oel, list(groups.keys), prob, seed, Tuning(), criterion)
    if target is not None and not 1 <= (target := finite("--target", target)) < 100:
        raise InputError(f"--target is {target:g}. Give a reduction in per cent, such as 50.")
    chosen: CompareSettings = {**shared, "reference": reference, "target": target}
    if oel is None:
        of_oel += without_effect("without --oel", criterion=chosen.get("criterion"))
    request = summaries.Request(prob, oel=oels.of_groups(oel, groups))
    pairs = _pairs(labels, reference)
    review = Review(data, groups, chosen, prior)
    answers = answer_groups(groups, review.density, request)
    findings, diagnostics = review.outcome(table_of_groups(groups, answers))

    overall, together = peto_peto(ranked.lower, ranked.upper, ranked.codes), Rows()
    together.add(0, "peto_peto", "chi_squared", overall.chi_squared, note=overall.note)
    together.add(0, "peto_peto", "p_value", overall.p_value, note=overall.note)
    frames, findings = [together.labelled([""])], findings + of_oel
    shown = [label or "(blank)" for label in labels]
    named = [
        Pair(group=f"{shown[end]} vs {shown[start]}", start=labels[start], end=labels[end])
        for start, end in pairs
    ]
    if len({*labels, *(pair["group"] for pair in named)}) < len(labels) + len(named):
        raise InputError("Two groups or pairs would have one name. Take ' vs ' out of the labels.")
    if pairs:
        between = Rows()
        _add_ratios(between, review, pairs, chosen)
        _add_pairwise_tests(between, ranked, pairs)
        frames.append(between.labelled([pair["group"] for pair in named]))
    else:
        findings.append(
            note(
                "too-large",
                f"With over {MOST_PAIRED} groups, pairs are not compared. Give --reference LABEL "
                "to compare each group with one.",
                "reference",
            )
        )
    if data.reading.analyte and data.table().text(data.reading.analyte).nunique() > 1:
        findings.append(
            grave(
                "several-analytes",
                "Different analytes are compared with each other. --analyte picks one.",
                "analyte",
            )
        )
    if target and reference is None and sum(bool(_STARTS.match(label)) for label in labels) != 1:
        text = (
            f"The reduction is measured from {labels[pairs[0][0]] if pairs else labels[0]!r}, as "
            "that label sorts first. Name the starting point with --reference."
        )
        findings.append(grave("reference-assumed", text, Remedy("reference", labels)))
    if prior.kind not in NAMED:
        findings.append(
            caution(
                "shared-prior",
                "Every group has the same prior. If it states a level, it pulls the ratios "
                "towards 1.",
            )
        )
    frames.append(
        posterior_rows.of_separate_groups(groups, answers, request, review.density, prior.kind)
    )
    announce(findings)
    found: CompareDiagnostics = {**diagnostics, "pairs": named, "peto_peto_df": overall.df}
    return Comparison(data, chosen, findings, found, {"rows": stack(frames)})
