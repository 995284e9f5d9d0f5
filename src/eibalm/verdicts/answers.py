"""All the claims, and the three questions that they answer."""

from collections.abc import Sequence
from dataclasses import replace

from eibalm.methods.registry import PRINTED, RELEASED
from eibalm.studies.names import AUTHORS, NO_EDGES
from eibalm.verdicts import edge_rules, parameter_rules, rival_rules, solver_rules
from eibalm.verdicts.claim import INCONCLUSIVE, NOT_REPRODUCED, NOT_TESTED, REPRODUCED, Claim, Ruling, listed
from eibalm.verdicts.departures import decibels, effects
from eibalm.verdicts.findings import FIVEK_SAMPLE, IN_WORDS, PAPER_SETS, SETTINGS, Findings
from eibalm.verdicts.table_rules import table_claims

QUESTIONS = (
    "Does the authors' program give the paper's numbers?",
    "Is the program the method that the paper describes?",
    "Do the paper's claims hold?",
)
KNOWN_SETS = ("lol", FIVEK_SAMPLE, *PAPER_SETS)
# The paper's claims, as the third answer names them.
TOPICS = {
    "edge_prior": "a gain from the edge prior",
    "best_on_pairs": "the lead on paired photos",
    "beats_rivals": "the lead on unpaired photos",
    "beats_traditional_priors": "the lead over traditional priors",
    "learned_edges": "the quality of the learned edges",
    "six_blocks": "six blocks as the best depth",
    "inertia": "a speed-up from inertia",
    "stability": "stability in α and β",
    "faster_than_ama": "a lead over our version of the solver AMA",
    "faster_than_admm": "a lead over our version of ADMM",
    "anisotropic_tv": "the handling of anisotropic total variation",
    "convergence": "the convergence of Algorithm 1",
}


def can_judge(findings: Findings) -> bool:
    """The demo and the user's own sets say nothing of the paper."""
    return not findings.demo and any(name in findings.present for name in KNOWN_SETS)


def missing_released(findings: Findings) -> str:
    """How to get verdicts on the authors' program, or empty if this run has them."""
    if RELEASED in findings.to_judge:
        return ""
    if why := findings.why_not_judged(RELEASED):
        return why
    return (
        f"The verdicts are on {PRINTED}, the printed equations, alone. For verdicts on the authors' program, add "
        f"{RELEASED} to enhance.methods in params.yaml, and run `dvc repro`."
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
        edge_rules.BETTER_THAN_SMG,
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
    return [_only_on_ours(findings, claim) for claim in claims]


def _only_on_ours(findings: Findings, claim: Claim) -> Claim:
    rulings = {method: Ruling(NOT_TESTED, why) for method in claim.rulings if (why := findings.why_not_judged(method))}
    return replace(claim, rulings={**claim.rulings, **rulings})


def answers(findings: Findings, claims: list[Claim]) -> list[tuple[str, str]]:
    """Each question, with its answer."""
    by_id = {claim.id: claim for claim in claims}
    texts = _on_the_numbers(findings, by_id), _on_the_method(findings), _on_the_claims(by_id)
    return list(zip(QUESTIONS, texts, strict=True))


def _on_the_numbers(findings: Findings, claims: dict[str, Claim]) -> str:
    if RELEASED not in findings.to_judge:
        return f"This run cannot say, as it has no column of the program with {SETTINGS[RELEASED]}."
    pictures = claims["table_authors"].rulings[RELEASED]
    sets: dict[tuple[str, bool], list[str]] = {}  # by the verdict, and by whether it is on a part of the set
    for name, about in PAPER_SETS.items():
        if name != AUTHORS:
            key = claims[f"table_{name}"].verdicts[RELEASED], findings.is_part(findings.ours(name))
            sets.setdefault(key, []).append(f"a part of {about.title}" if key[1] else about.title)

    def clause(text: str, verdict: str, parts: Sequence[bool] = (True, False)) -> str:
        names = [name for is_part in parts for name in sets.get((verdict, is_part), [])]
        return text.format(listed(names)) if names else ""

    tested = {pictures.verdict, *(verdict for verdict, _ in sets)} - {NOT_TESTED}
    if not tested:
        return "This run cannot say, as it lacks the paper's sets."
    opening = "Yes, wherever we could test it" if tested == {REPRODUCED} else "In part" if REPRODUCED in tested else ""
    agreements = [
        clause("it gives the printed scores on {}", REPRODUCED, [False]),
        clause("on {} its gain agrees with the printed one, though the gain depends on the images", REPRODUCED, [True]),
    ]
    others = [
        clause("on {} it misses the printed scores at the advised settings that we tried", NOT_REPRODUCED),
        clause("on {} we cannot tell", INCONCLUSIVE),
    ]
    on_pictures = "" if pictures.verdict == NOT_TESTED else pictures.sentence[0].lower() + pictures.sentence[1:-1]
    return _sentences([": ".join(filter(None, [opening, on_pictures]))], agreements, others)


def _sentences(*each_ones_clauses: Sequence[str]) -> str:
    texts = ("; ".join(filter(None, clauses)) for clauses in each_ones_clauses)
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in texts if text)


def _on_the_method(findings: Findings) -> str:
    text = (
        "No: it swaps the penalties that smooth the illumination and the reflectance, and its iteration is not the "
        "paper's Algorithm 1. Its edge term does not lie on the edges."
    )
    if effect := effects(findings).get(NO_EDGES):
        text += f" Without that term, the PSNR of the authors' samples moves by {decibels(abs(effect.psnr))}."
    return text


def _on_the_claims(claims: dict[str, Claim]) -> str:
    def clauses(text: str, verdict: str) -> list[str]:
        found = []
        for method, in_words in IN_WORDS.items():
            if topics := [topic for name, topic in TOPICS.items() if claims[name].verdicts.get(method) == verdict]:
                proviso = f", with {SETTINGS[method]}," if method == PRINTED else ""
                found.append(f"for {in_words}{proviso} {text} {listed(topics)}")
        return found

    reproduced, ruled_out = clauses("we confirm", REPRODUCED), clauses("we rule out", NOT_REPRODUCED)
    if not reproduced:
        opening = "None that we tested is reproduced" if ruled_out else "This run cannot decide any of them"
    else:
        opening = "Some do, and some do not" if ruled_out else "Those that this run can decide do"
    return _sentences([opening], reproduced, ruled_out)
