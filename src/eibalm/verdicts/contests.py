"""Two claims that one column beats another, image by image and with one scorer: the rivals, and the edge prior."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from eibalm.methods.table import LEARNED_PRIOR, METHODS, NO_PRIOR, PRINTED
from eibalm.metrics.table import look_up
from eibalm.verdicts.findings import NO_REFERENCE, PAIRED, PAPER_SETS, Findings
from eibalm.verdicts.verdicts import (
    ENOUGH_IMAGES,
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    Claim,
    Estimate,
    bootstrap,
    listed,
    partly_seen,
)

BETTER, WORSE, UNCLEAR = "better", "worse", "unclear"
RIVALS = [name for name, entry in METHODS.items() if entry.quoted_as]
TALLY = (
    "Each of the paper's sets with eight images or more is compared on each of the paper's metrics for it, by the 95% "
    "interval of the paired difference. It is reproduced if more than half of the comparisons are better and none is "
    "worse, and not reproduced if more than half are worse."
)


@dataclass(frozen=True)
class Contest:
    method: str
    against: str
    dataset: str
    metric: str
    difference: Estimate  # the method's score less the other's
    counts: bool  # towards the verdict

    @property
    def outcome(self) -> str:
        if self.difference.images < ENOUGH_IMAGES or self.difference.low <= 0 <= self.difference.high:
            return UNCLEAR
        return BETTER if (self.difference.mean > 0) == look_up(self.metric).higher_is_better else WORSE


def _contests(findings: Findings, method: str, column: str, against: str, printed: str | None = None) -> list[Contest]:
    found = []
    for dataset, manifest in findings.present.items():
        usual = PAIRED[:2] if manifest.paired else NO_REFERENCE
        for metric in PAPER_SETS[dataset].metrics if dataset in PAPER_SETS else usual:
            differences = (
                findings.evidence(dataset, column, metric) - findings.evidence(dataset, against, metric)
            ).dropna()
            if len(differences):
                counts = dataset in PAPER_SETS and len(differences) >= ENOUGH_IMAGES
                counts = counts and not findings.fitted(method, dataset)
                counts = counts and not _conceded(findings.paper_row(dataset, metric), printed, metric)
                found.append(Contest(method, against, dataset, metric, bootstrap(differences), counts))
    return found


def _conceded(row: dict[str, float], rival: str | None, metric: str) -> bool:
    """Whether the paper's own table has that rival ahead."""
    return rival in row and (row[str(rival)] > row["Ours"]) == look_up(metric).higher_is_better


def against_rivals(findings: Findings) -> list[Contest]:
    pairs = [(method, rival) for method in findings.judged for rival in RIVALS]
    return [c for method, rival in pairs for c in _contests(findings, method, method, rival, METHODS[rival].quoted_as)]


def against_no_prior(findings: Findings) -> list[Contest]:
    """Of the two columns, one is an ablation, and the other may be the method itself."""
    found = []
    for base in findings.methods:
        if base.method and base.method.solver.entry.network is None:
            columns = {c.method.prior: c.name for c in findings.columns if c.method and base.name in (c.name, c.varies)}
            if {LEARNED_PRIOR.edge, NO_PRIOR.edge} <= set(columns):
                found += _contests(findings, base.name, columns["net"], columns["none"])
    return found


def _verdict(contests: Sequence[Contest]) -> str:
    outcomes = Counter(contest.outcome for contest in contests if contest.counts)
    if outcomes[BETTER] > outcomes.total() / 2 and not outcomes[WORSE]:
        return REPRODUCED
    return NOT_REPRODUCED if outcomes[WORSE] > outcomes.total() / 2 else INCONCLUSIVE


def tally(contests: Sequence[Contest]) -> str:
    outcomes = Counter(contest.outcome for contest in contests if contest.counts)
    return f"better in {outcomes[BETTER]}, worse in {outcomes[WORSE]} and unclear in {outcomes[UNCLEAR]}"


def _by_metric(contests: Sequence[Contest]) -> str:
    parts = []
    for metric in dict.fromkeys(contest.metric for contest in contests if contest.counts):
        outcomes = Counter(contest.outcome for contest in contests if contest.counts and contest.metric == metric)
        counts = ", ".join(f"{outcomes[word]} {word}" for word in (BETTER, WORSE, UNCLEAR) if outcomes[word])
        parts.append(f"{look_up(metric).label} {counts}")
    return "; ".join(parts)


def _scope(findings: Findings, contests: Sequence[Contest]) -> str:
    sets = list(dict.fromkeys(contest.dataset for contest in contests if contest.counts))
    text = f"On {listed([PAPER_SETS[name].title for name in sets])}"
    if not any(findings.sets[name].paired for name in sets):
        text += ", which have no references"
    return text


def _evidence(contests: Sequence[Contest]) -> list[dict]:
    return [{**vars(c), "difference": c.difference._asdict(), "outcome": c.outcome} for c in contests]


def beats_rivals(findings: Findings) -> Claim:
    titles = listed([METHODS[rival].title for rival in RIVALS])
    rule = f"{TALLY} Where the paper's own table has the rival ahead, the comparison is shown but not counted."
    seen = partly_seen(f"the means of {PRINTED}, recovered and EFINet on most of these sets, but no interval")
    claim = Claim("beats_rivals", f"The method beats {titles} when one scorer measures all", rule + seen)
    contests = against_rivals(findings)
    own = [contest for contest in contests if contest.method == PRINTED]
    if {contest.against for contest in own} != set(RIVALS):
        return claim.untested(f"It needs {PRINTED}, and both rivals with their weights.")
    if not any(contest.counts for contest in own):
        summary = f"None of the paper's sets is here with {ENOUGH_IMAGES} images or more."
        return claim.decided(INCONCLUSIVE, summary, None, comparisons=_evidence(contests))
    summary, verdicts = f"{_scope(findings, own)}:", {}
    for method in findings.judged:
        mine = [contest for contest in contests if contest.method == method]
        verdicts[method] = _verdict(mine)
        beside = "" if method == PRINTED else f" By the same rule that is {verdicts[method]}."
        summary += f" {method} is {tally(mine)} ({_by_metric(mine)}).{beside}"
    summary += " The paper compares itself with URetinex-Net only on paired sets, and does not give its ratio."
    return claim.decided(verdicts[PRINTED], summary, None, verdicts=verdicts, comparisons=_evidence(contests))


def edge_prior(findings: Findings) -> Claim:
    seen = partly_seen("the gains on LOL and on the authors' samples, but none on a set that counts")
    claim = Claim(
        "edge_prior", "The edge prior improves the result", f"{PRINTED} against itself with g = 0. {TALLY}{seen}"
    )
    contests = against_no_prior(findings)
    own = [contest for contest in contests if contest.method == PRINTED]
    if not own:
        return claim.untested(f"It needs {PRINTED}, enhance.ablation, and the paper's metrics.")
    if any(contest.counts for contest in own):
        summary = f"{_scope(findings, own)}, the prior is {tally(own)} ({_by_metric(own)})."
    else:
        summary = f"None of the paper's sets is here with {ENOUGH_IMAGES} images or more."
    for dataset in dict.fromkeys(contest.dataset for contest in own if not contest.counts):
        gains = {contest.metric: contest.difference for contest in own if contest.dataset == dataset}
        if {"psnr", "ssim_volume"} <= set(gains):
            why = "too few to count" if dataset in PAPER_SETS else "not a test set of the paper's"
            summary += (
                f" On {findings.sets[dataset].title} ({gains['psnr'].images} images, {why}) it gains "
                f"{gains['psnr'].mean:+.2f} dB and {100 * gains['ssim_volume'].mean:+.2f} SSIM points."
            )
    on_first_set: dict[str, dict[str, Estimate]] = {}
    first = next((contest.dataset for contest in own if findings.sets[contest.dataset].paired), None)
    for contest in contests:
        if contest.dataset == first:
            on_first_set.setdefault(contest.method, {})[contest.metric] = contest.difference
    return claim.decided(_verdict(own), summary, None, gain_over_no_prior=on_first_set, comparisons=_evidence(contests))
