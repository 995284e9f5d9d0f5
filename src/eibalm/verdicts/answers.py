"""All the claims, and the three questions that they answer."""

from dataclasses import replace
from typing import NamedTuple

from eibalm.comparison.paired import ENOUGH_IMAGES
from eibalm.methods.registry import PRINTED, RELEASED
from eibalm.studies.names import AUTHORS, NO_EDGES
from eibalm.verdicts import edge_rules, parameter_rules, rival_rules, solver_rules
from eibalm.verdicts.claim import INCONCLUSIVE, NOT_REPRODUCED, NOT_TESTED, REPRODUCED, Claim, Ruling, listed
from eibalm.verdicts.comparisons import BETTER, WORSE
from eibalm.verdicts.departures import decibels, effects
from eibalm.verdicts.findings import FIVEK_SAMPLE, IN_WORDS, PAPER_SETS, SETTINGS, Findings
from eibalm.verdicts.stand_ins import title_of
from eibalm.verdicts.table_rules import SET_OF_THE_SCRIPT, table_claims

QUESTIONS = (
    "Does the authors' program give the paper's numbers?",
    "Is the program the method that the paper describes?",
    "Do the paper's claims hold?",
)
ON_THE_EDGE_PRIOR = {
    REPRODUCED: "In {}, the edge prior improves the result.",
    NOT_REPRODUCED: "In {}, the edge prior does not improve the result.",
    INCONCLUSIVE: "We cannot tell whether the edge prior improves the result of {}.",
    NOT_TESTED: "",
}
ON_THE_RIVALS = {
    REPRODUCED: "On the sets with no reference, with {}, the claimed ranking holds against {}.",
    NOT_REPRODUCED: "On the sets with no reference, with {}, the claimed ranking does not hold against {}.",
    INCONCLUSIVE: "On the sets with no reference, we cannot tell whether the method leads its rivals.",
    NOT_TESTED: "",
}
ON_CONVERGENCE = {
    REPRODUCED: "The printed algorithm converges in our trials.",
    NOT_REPRODUCED: "The printed algorithm breaks its convergence lemma in one of our trials.",
    INCONCLUSIVE: "Our trials do not show whether the printed algorithm converges.",
    NOT_TESTED: "",
}
ON_SPEED = {
    REPRODUCED: "{subject} is faster than our version of {rivals}.",
    NOT_REPRODUCED: "{subject} is no faster than our version of {rivals}.",
    INCONCLUSIVE: "We cannot tell whether the printed algorithm is faster than our version of {rivals}.",
}
ON_THE_SOLVER = {
    REPRODUCED: "{} scores better than brightening with no solver",
    NOT_REPRODUCED: "{} scores no better than brightening with no solver",
    INCONCLUSIVE: "{} is not shown to score better than brightening with no solver",
}
SHARED_GAIN = "{} mostly scores better than brightening with no solver, as other methods do"


class Answer(NamedTuple):
    question: str
    text: str


def can_judge(findings: Findings) -> bool:
    """The demo and the user's own sets say nothing of the paper."""
    return not findings.demo and any(name in findings.present for name in ("lol", FIVEK_SAMPLE, *PAPER_SETS))


def missing_released(findings: Findings) -> str:
    """How to get verdicts on the authors' program, or empty if this run has them."""
    if RELEASED in findings.to_judge:
        return ""
    if findings.ran(RELEASED):
        return (
            f"{RELEASED} ran with other settings than the authors', so the verdicts are on the printed equations alone."
        )
    return (
        f"The verdicts are on {PRINTED}, the printed equations, alone. For verdicts on the authors' program, run "
        f"`eibalm init . --upgrade`, add {RELEASED} to enhance.methods in params.yaml, and run `dvc repro`."
    )


def all_claims(findings: Findings) -> list[Claim]:
    claims = [
        *table_claims(findings),
        edge_rules.edge_prior(findings),
        rival_rules.beats_no_solver(findings),
        rival_rules.best_on_pairs(findings),
        rival_rules.beats_rivals(findings),
        rival_rules.beats_traditional_priors(findings),
        edge_rules.learned_edges(findings),
        edge_rules.better_than_smg(findings),
        edge_rules.six_blocks(findings),
        parameter_rules.inertia(findings),
        parameter_rules.stability(findings),
        solver_rules.faster_than("AMA", findings),
        solver_rules.faster_than("ADMM", findings),
        solver_rules.anisotropic_tv(findings),
    ]
    if not can_judge(findings):
        why = "The demo cannot test this." if findings.demo else "This run has none of the paper's sets."
        claims = [replace(claim, rulings=dict.fromkeys(claim.rulings, Ruling(NOT_TESTED, why))) for claim in claims]
    claims.append(solver_rules.convergence(findings))  # a theorem holds or fails on any picture
    return [_without_users_code(findings, claim) for claim in claims]


def _without_users_code(findings: Findings, claim: Claim) -> Claim:
    rulings = {method: Ruling(NOT_TESTED, why) for method in claim.rulings if (why := findings.why_not_judged(method))}
    return replace(claim, rulings={**claim.rulings, **rulings})


def answers(findings: Findings, claims: list[Claim]) -> list[Answer]:
    by_id = {claim.id: claim for claim in claims}
    texts = _on_the_numbers(findings, by_id), _on_the_method(findings), _on_the_claims(findings, by_id)
    return [Answer(*pair) for pair in zip(QUESTIONS, texts, strict=True)]


def _on_the_numbers(findings: Findings, claims: dict[str, Claim]) -> str:
    if RELEASED not in findings.to_judge:
        return f"This run cannot say, as it has no column of the program with {SETTINGS[RELEASED]}."
    if why := findings.why_not_judged(RELEASED):
        return f"This run cannot say: {why}"
    pictures = claims["table_authors"].rulings[RELEASED]
    tested = {claim.verdicts[RELEASED] for claim in claims.values() if claim.question == 1} - {NOT_TESTED}
    sentences = [] if pictures.verdict == NOT_TESTED else [pictures.sentence]
    if REPRODUCED in tested:
        sentences.insert(0, "Yes, wherever we could test it." if len(tested) == 1 else "In part.")
    sets: dict[str, list[str]] = {}  # by what can be said of them
    for name, about in PAPER_SETS.items():
        if name != AUTHORS:
            claim, dataset = claims[f"table_{name}"], findings.ours(name)
            if findings.is_part(dataset) and claim.verdicts[RELEASED] != NOT_TESTED:
                sets.setdefault(_on_a_part(claim), []).append(_in_words(findings, dataset))
            else:
                sets.setdefault(_on_a_table(claim), []).append(about.title)
    ordered = sorted(sets, key=lambda text: "not tested" in text)
    return " ".join([*sentences, *(text.format(listed(sets[text])) for text in ordered)])


def _on_a_part(claim: Claim) -> str:
    if claim.verdicts[RELEASED] == REPRODUCED:
        return "On {} it gains over the input what the paper prints."
    if claim.verdicts[RELEASED] == NOT_REPRODUCED:
        return "On {} its gain over the input rules out the printed one."
    if claim.measured[f"{RELEASED}_meets_the_rule"]:
        return "On {} its gain agrees with the printed one, though other methods' gains do too."
    return "On {} we cannot tell whether it gains what the paper prints."


def _on_a_table(claim: Claim) -> str:
    verdict = claim.verdicts[RELEASED]
    if verdict == NOT_TESTED:
        return "The scores on {} were not tested."
    if verdict == REPRODUCED:
        return "It gives the printed scores on {}."
    if verdict == NOT_REPRODUCED and "other_settings" in claim.measured:
        return "On {} it does not give the printed ARISM, at the advised settings that we tried."
    if verdict == NOT_REPRODUCED:
        return "It misses the printed scores on {}, for which its script holds the settings."
    if claim.measured[f"{RELEASED}_meets_the_rule"]:
        return "On {} it is near the printed scores, but that does not tell it from other methods."
    if set(claim.measured["tolerances"]) != set(claim.measured["control_gap"]):
        return "On {} the controls did not show that our metrics are the paper's."
    if claim.id == f"table_{SET_OF_THE_SCRIPT}":
        return "On {} it misses the printed scores, but by too little to be sure."
    return "It does not give the printed scores on {} with the released settings, but the paper may have used others."


def _on_the_method(findings: Findings) -> str:
    text = (
        "No. It swaps the penalties that smooth the illumination and the reflectance, its iteration is not the paper's "
        "Algorithm 1, and its edge term does not lie on the edges."
    )
    if effect := effects(findings).get(NO_EDGES):
        text += (
            f" Without that term, the PSNR of the authors' samples moves by {decibels(abs(effect.psnr))}, and "
            f"{effect.equal_pixels:.1%} of their pixels stay the same."
        )
    return text


def _on_the_claims(findings: Findings, claims: dict[str, Claim]) -> str:
    the_papers = [claim for claim in claims.values() if claim.question == 3 and claim.is_the_papers]
    found = {verdict for claim in the_papers for verdict in claim.verdicts.values()} - {NOT_TESTED}
    if {REPRODUCED, NOT_REPRODUCED} <= found:
        opening = "Some do, and some do not."
    elif NOT_REPRODUCED in found:
        opening = "None that we tested is reproduced."
    elif REPRODUCED in found:
        opening = "Those that this run can decide do."
    else:
        opening = "This run cannot decide any of them."
    edges = claims["edge_prior"]
    sentences = [
        opening,
        ON_THE_EDGE_PRIOR[edges.verdict].format(IN_WORDS[edges.method]),
        _on_pairs(findings, claims["best_on_pairs"]),
        _on_the_rivals(claims["beats_rivals"]),
        ON_CONVERGENCE[claims["convergence"].verdict],
        *_on_speed(claims),
        _on_the_solver(claims["beats_no_solver"]),
    ]
    return " ".join(filter(None, sentences))


def _on_pairs(findings: Findings, claim: Claim) -> str:
    outcomes: dict[str, list[str]] = {}
    for each in claim.measured.get("comparisons", []):
        if each["counts"] and each["method"] == claim.method:
            outcomes.setdefault(_in_words(findings, each["dataset"]), []).append(each["outcome"])
    clauses = [
        f"wins {found.count(BETTER)} and loses {found.count(WORSE)} of {len(found)} on {images}"
        for images, found in outcomes.items()
    ]
    subject = f"In comparisons with its rivals in PSNR and SSIM, {IN_WORDS[claim.method]}"
    return f"{subject} {', and '.join(clauses)}." if clauses else ""


def _in_words(findings: Findings, dataset: str) -> str:
    title = PAPER_SETS[str(findings.papers(dataset))].title
    if dataset == FIVEK_SAMPLE:
        return f"a sample of {title}"
    return f"a part of {title}" if findings.is_part(dataset) else title


def _on_the_rivals(claim: Claim) -> str:
    counted = [each for each in claim.measured.get("comparisons", []) if each["counts"]]
    rivals = dict.fromkeys(title_of(each["against"]) for each in counted)
    return ON_THE_RIVALS[claim.verdict].format(SETTINGS[claim.method], listed(list(rivals)))


def _on_speed(claims: dict[str, Claim]) -> list[str]:
    rivals: dict[str, list[str]] = {}  # by the verdict on speed alone
    for rival in ("AMA", "ADMM"):
        claim = claims[f"faster_than_{rival.lower()}"]
        if claim.verdict != NOT_TESTED:
            has_enough = claim.measured["saved_by_algorithm_1"]["iteration"].images >= ENOUGH_IMAGES
            rivals.setdefault(claim.measured["halves"]["faster"] if has_enough else INCONCLUSIVE, []).append(rival)
    subject = "The printed algorithm" if claims["convergence"].verdict == NOT_TESTED else "It"
    return [ON_SPEED[verdict].format(subject=subject, rivals=" or ".join(names)) for verdict, names in rivals.items()]


def _on_the_solver(claim: Claim) -> str:
    clauses = []
    for method, verdict in claim.verdicts.items():
        if verdict != NOT_TESTED:
            is_shared = verdict == INCONCLUSIVE and claim.measured["has_majority"][method]
            clauses.append((SHARED_GAIN if is_shared else ON_THE_SOLVER[verdict]).format(IN_WORDS[method]))
    clauses[1:] = [clause.replace(" than brightening with no solver", "") for clause in clauses[1:]]
    return f"In a check of our own on the paper's sets, {', and '.join(clauses)}." if clauses else ""
