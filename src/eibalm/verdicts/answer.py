"""All claims, and the answer to "does this paper hold?" in five sentences or fewer."""

from collections import Counter

from eibalm.methods.table import PRINTED
from eibalm.verdicts.contests import against_rivals, beats_rivals, edge_prior, tally
from eibalm.verdicts.findings import PAPER_SETS, Findings
from eibalm.verdicts.study_claims import study_claims
from eibalm.verdicts.table_claims import table_claims
from eibalm.verdicts.verdicts import INCONCLUSIVE, NOT_REPRODUCED, NOT_TESTED, REPRODUCED, VERDICTS, Claim, listed

SHORT = {
    "learned_edges": "that learned edges are better than the input's",
    "convergence": "its convergence lemma",
    "faster_than_ama": "its speed against AMA",
    "faster_than_admm": "its speed against ADMM",
    "inertia": "a gain from inertia at its theorem's step sizes",
    "stability": "stability in α and β",
    "six_blocks": "the choice of six blocks",
    "edge_prior": "the edge prior's benefit",
}
VERBS = {REPRODUCED: "we reproduce", NOT_REPRODUCED: "we do not reproduce", INCONCLUSIVE: "we cannot decide"}


def all_claims(findings: Findings) -> list[Claim]:
    claims = [*study_claims(findings), edge_prior(findings), beats_rivals(findings), *table_claims(findings)]
    return [_on_demo_data(claim) if findings.demo else claim for claim in claims]


def _on_demo_data(claim: Claim) -> Claim:
    if claim.verdict == NOT_TESTED or claim.id == "convergence":  # mathematics holds or fails on any picture
        return claim
    return claim.untested(f"The demo cannot test this. There the rule gives '{claim.verdict}'. {claim.summary}")


def answer(findings: Findings, claims: list[Claim]) -> list[str]:
    counts = Counter(claim.verdict for claim in claims)
    parts = listed([f"{counts[verdict]} {verdict}" for verdict in VERDICTS if counts[verdict]])
    first = f"The paper's {len(claims)} claims come out as {parts}."
    if findings.demo:
        return ["This run cannot say: it is the demo, which only shows that the pipeline works.", first]
    by_id = {claim.id: claim for claim in claims}
    sentences = [first, _tables(by_id), _nearest(findings, by_id), _rivals(findings, by_id), _studies(claims)]
    return [sentence for sentence in sentences if sentence]


def _tables(claims: dict[str, Claim]) -> str:
    words = {
        REPRODUCED: "give the printed scores on",
        NOT_REPRODUCED: "miss the printed scores on",
        INCONCLUSIVE: "cannot be judged on",
        NOT_TESTED: "were not tested on",
    }
    parts = []
    for verdict, phrase in words.items():
        if sets := [about.title for name, about in PAPER_SETS.items() if claims[f"table_{name}"].verdict == verdict]:
            parts.append(f"{phrase} {listed(sets)}")
    return f"The printed equations ({PRINTED}), with our choices for what the paper omits, {'; '.join(parts)}."


def _nearest(findings: Findings, claims: dict[str, Claim]) -> str:
    if not findings.inferred:
        return ""
    name, parts = findings.inferred[0], []
    to_published = findings.to_published.groupby("method").value.mean()
    if findings.ran(PRINTED) and {name, PRINTED} <= set(to_published.index):
        parts.append(
            f"comes to {to_published[name]:.0f} dB of those images ({PRINTED}: {to_published[PRINTED]:.0f} dB)"
        )
    others = (dataset for dataset in PAPER_SETS if not findings.fitted(name, dataset))
    met = [claims[f"table_{dataset}"].evidence.get(f"{name}_meets_the_rule") for dataset in others]
    if tried := [each for each in met if each is not None]:
        parts.append(f"gives the printed scores on {sum(tried)} of {len(tried)} other sets")
    return (
        f"Another model ({name}), which we inferred from and fitted to the authors' images, {listed(parts)}."
        if parts
        else ""
    )


def _rivals(findings: Findings, claims: dict[str, Claim]) -> str:
    contests = [contest for contest in against_rivals(findings) if contest.counts]
    if claims["beats_rivals"].verdict == NOT_TESTED or not contests:
        return ""
    parts = [f"{method} is {tally([c for c in contests if c.method == method])}" for method in findings.judged]
    return f"In comparisons by set and metric with two of its rivals, under one scorer, {'; '.join(parts)}."


def _studies(claims: list[Claim]) -> str:
    parts = []
    for verdict, verb in VERBS.items():
        if names := [SHORT[claim.id] for claim in claims if claim.id in SHORT and claim.verdict == verdict]:
            parts.append(f"{verb} {listed(names)}")
    if any(claim.verdict != REPRODUCED and claim.evidence.get("helps_with_tau_held") for claim in claims):
        parts.append("outside the theorem, inertia does help")
    return f"Of the rest, {'; '.join(parts)}." if parts else ""
