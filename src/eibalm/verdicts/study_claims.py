"""The paper's claims about Edge-Net, the model and the algorithm."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from eibalm.studies.labels import EXACT, FUSED, HELD, PRINTED_SOLVER, THEOREM
from eibalm.verdicts.findings import Findings
from eibalm.verdicts.verdicts import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    REPRODUCED,
    SEEN,
    Claim,
    Estimate,
    all_of,
    bootstrap,
    judge,
    partly_seen,
)

ROUNDING = 1e-9  # of Θ at the start
# Half the width and a sixth of the batches that the paper's source, SeaNet, trained with.
FULL_WIDTH, FULL_BATCHES = 32, 100_000
SEEDS = 3


def study_claims(findings: Findings) -> list[Claim]:
    claims = []
    for claim, study, decide in CLAIMS:
        if study in findings.studies:
            claims.append(decide(claim, findings.studies[study]))
        else:
            claims.append(claim.untested(f"The study did not run: {findings.skipped[study]}."))
    return claims


def _edges(claim: Claim, scores: pd.DataFrame) -> Claim:
    l1 = scores.pivot(index="image", columns="edges", values="l1")
    means = scores.groupby("edges")[["l1", "correlation"]].mean().round(6)
    fall = bootstrap(l1.classical - l1.learned)
    parts = "; ".join(f"{name}: L1 {row.l1:.4f}, correlation {row.correlation:.3f}" for name, row in means.iterrows())
    summary = f"Against the label, on {fall.images} images: {parts}."
    if seen := int(scores.drop_duplicates("image").seen_in_training.sum()):
        summary += f" {seen} of them show a scene that is also in the training set."
    return claim.decided(judge(fall), summary, fall.images, means=means.to_dict("index"), fall_in_l1=fall)


def _blocks(claim: Claim, scores: pd.DataFrame) -> Claim:
    depths = sorted(map(int, scores.blocks.unique()))
    if 6 not in depths or depths[0] >= 6:
        return claim.untested("studies.blocks must hold 6 and a smaller depth.")
    l1 = scores.pivot(index="image", columns=["blocks", "seed"], values="l1")
    means = {n: round(float(l1[n].to_numpy().mean()), 6) for n in depths}
    cuts = {n: bootstrap((l1[n] - l1[6]) / means[n]) for n in depths if n != 6}
    parts = [
        judge(cut, 0.01) if n < 6 else _at_most(bootstrap((l1[6] - l1[n]) / means[6]), 0.01) for n, cut in cuts.items()
    ]
    seeds, width, batches = scores.seed.nunique(), int(scores.width.iloc[0]), int(scores.batches.iloc[0])
    figures = ", ".join(f"{cut.shown('+.1%')} against {n}" for n, cut in cuts.items())
    summary = (
        f"Six blocks cut L1 by {figures}. Trainings at each depth: {seeds}, of {batches:,} batches at width {width}."
    )
    judged = claim.decided(all_of(parts), summary, len(l1), relative_cut_in_l1=cuts, l1=means, seeds=seeds)
    if width < FULL_WIDTH or batches < FULL_BATCHES or seeds < SEEDS:
        return judged.undecided(
            "The paper trained for 8.5 hours on a GPU. Deeper networks learn more slowly, so a compact one that is "
            "trained briefly cannot decide which depth is right at that size."
        )
    return judged


def _at_most(effect: Estimate, limit: float) -> str:
    if effect.high <= limit:
        return REPRODUCED
    return NOT_REPRODUCED if effect.low > limit else INCONCLUSIVE


def _speed(rival: str, claim: Claim, runs: pd.DataFrame) -> Claim:
    by_solver = {name: rows.set_index("image") for name, rows in runs.groupby("solver")}
    ours, theirs = by_solver[PRINTED_SOLVER], by_solver[rival]
    if not ours.arrived.any() and not theirs.arrived.any():
        return claim.untested("Neither solver came within 1%. Raise studies.iterations.")

    def iterations(run: pd.DataFrame) -> str:
        return f"{'' if run.arrived.all() else 'more than '}{run.iteration.mean():.0f}"

    def time(run: pd.DataFrame) -> str:
        return f"{run.seconds.sum() / theirs.seconds.sum():.2f} times {rival}'s time"

    saved = {unit: bootstrap(theirs[unit] - ours[unit]) for unit in ("iteration", "seconds")}
    verdicts = {judge(estimate) for estimate in saved.values()}
    exact, fused = by_solver[EXACT], by_solver[FUSED]
    summary = (
        f"On {len(ours)} crops, Algorithm 1 as printed took {iterations(ours)} iterations and {rival} "
        f"{iterations(theirs)}; both as NumPy steps, it took {time(ours)}. With an exact linear step, which the paper "
        f"does not use, it took {iterations(exact)} iterations and {time(exact)}. Our fused kernel, an optimisation "
        f"that {rival} did not get, took {time(fused)}. The paper does not describe its {rival}, so ours may be a "
        "stronger one."
    )
    others = {
        name: {unit: bootstrap(theirs[unit] - run[unit]) for unit in saved}
        for name, run in ((EXACT, exact), (FUSED, fused))
    }
    evidence = {"saved_by_algorithm_1": saved, "saved_by_variants": others}
    verdict = verdicts.pop() if len(verdicts) == 1 else INCONCLUSIVE
    return claim.decided(verdict, summary, len(ours), **evidence, admm_penalty=float(runs.admm_penalty.iloc[0]))


def _inertia(claim: Claim, runs: pd.DataFrame) -> Claim:
    plain = runs[runs.weight == "none"].set_index("image")
    if not plain.arrived.any():
        return claim.untested("Without inertia the solver did not come within 1%. Raise studies.iterations.")

    def best_values(steps: str) -> dict[str, tuple[float, Estimate]]:
        best = {}
        for weight, sweep in runs[(runs.weight != "none") & (runs.steps == steps)].groupby("weight"):
            savings = 1 - sweep.pivot(index="image", columns="value", values="iteration").div(plain.iteration, axis=0)
            value = savings.mean().idxmax()
            best[weight] = float(value), bootstrap(savings[value])
        return best

    def described(best: dict[str, tuple[float, Estimate]]) -> str:
        return ", ".join(f"{weight} = {value:g} saves {saving.mean:+.1%}" for weight, (value, saving) in best.items())

    def evidence(best: dict[str, tuple[float, Estimate]]) -> dict[str, dict]:
        return {weight: {"value": value, **saving._asdict()} for weight, (value, saving) in best.items()}

    theorem, held = best_values(THEOREM), best_values(HELD)
    verdicts = [judge(saving, 0.05) for _, saving in theorem.values()]
    verdict = REPRODUCED if REPRODUCED in verdicts else INCONCLUSIVE if INCONCLUSIVE in verdicts else NOT_REPRODUCED
    summary = (
        f"With Assumption 3's step sizes, which grow with the inertia, and each weight at its best value: "
        f"{described(theorem)} of the iterations. With τ held at its value without inertia, which is outside the "
        f"theorem: {described(held)}."
    )
    shares = {"share_of_iterations_saved": evidence(theorem), "share_saved_with_tau_held": evidence(held)}
    helps = any(judge(saving, 0.05) == REPRODUCED for _, saving in held.values())
    return claim.decided(verdict, summary, len(plain), **shares, helps_with_tau_held=helps)


def _stability(claim: Claim, scores: pd.DataFrame) -> Claim:
    inside = scores[(scores.sweep == "surface") & scores.alpha.between(10, 40) & (scores.beta <= 5)]
    means = inside.groupby(["alpha", "beta"])[["psnr", "niqe"]].mean()
    if len(means) < 2 or means.niqe.isna().any():
        return claim.untested("It needs NIQE, and a grid with two points or more in the paper's range.")

    def spread(metric: str) -> pd.Series:
        values = inside.pivot(index="image", columns=["alpha", "beta"], values=metric)
        return values[means[metric].idxmax()] - values[means[metric].idxmin()]

    spans = {metric: [round(float(end), 4) for end in (means[metric].min(), means[metric].max())] for metric in means}
    psnr, niqe = bootstrap(spread("psnr")), bootstrap(spread("niqe") / means.niqe.min())
    summary = (
        f"On {psnr.images} images, the best point of the grid and the worst differ by {psnr.shown('.2f')} dB in PSNR "
        f"and {niqe.shown('.1%')} in NIQE."
    )
    if len(firm := means[means.index.get_level_values("beta") >= 1]) > 1:
        summary += f" For β of 1 or more, PSNR spans {firm.psnr.max() - firm.psnr.min():.2f} dB."
    summary += (
        " The paper gives no threshold and no count of iterations: both are ours, and the count shapes the picture."
    )
    verdict = all_of([_at_most(psnr, 1), _at_most(niqe, 0.1)])
    return claim.decided(
        verdict, summary, psnr.images, ranges=spans, best_minus_worst_psnr=psnr, relative_niqe_span=niqe
    )


def _convergence(claim: Claim, traces: pd.DataFrame) -> Claim:
    trials = traces.groupby("trial")
    rise = float((trials.theta.diff() / trials.theta.transform("first")).max())
    last = float((trials.step.last() / trials.step.max().clip(lower=1e-300)).max())
    summary = (
        f"In {trials.ngroups} trials of up to {traces.iteration.max()} iterations, on small crops, Θ's largest change "
        f"was {rise:+.1e} of its start, and the last step was at most {last:.1e} of the longest. "
        "This checks the lemma's instances, and is no proof."
    )
    verdict = NOT_REPRODUCED if rise > ROUNDING else REPRODUCED if last < 0.01 else INCONCLUSIVE
    return claim.decided(verdict, summary, None, largest_relative_rise=rise, last_over_longest_step=last)


def _faster_than(rival: str) -> Claim:
    rule = (
        f"Algorithm 1 as printed comes within 1% of the lowest energy in fewer iterations and fewer seconds than "
        f"{rival}, with both 95% intervals above 0. It is not reproduced if both lie below 0."
    )
    seen = partly_seen("five crops' results for the printed algorithm")
    return Claim(f"faster_than_{rival.lower()}", f"Algorithm 1 converges faster than {rival}", rule + seen)


# Each claim, the study's table that decides it, and how.
CLAIMS: list[tuple[Claim, str, Callable[[Claim, pd.DataFrame], Claim]]] = [
    (
        Claim(
            "learned_edges",
            "Learned edges are nearer the true ones than the input's own",
            f"The 95% interval of the fall in L1 from the classical edges lies above 0.{SEEN}",
        ),
        "edges",
        _edges,
    ),
    (
        Claim(
            "six_blocks",
            "Six blocks are the right depth",
            "Six blocks cut the validation L1 of every shallower network by 1% or more, with the 95% interval over "
            "images and seeds above 0, and no deeper one cuts it by a further 1%. It is inconclusive with fewer than "
            f"{SEEDS} seeds, a width under {FULL_WIDTH} or fewer than {FULL_BATCHES:,} batches."
            + partly_seen("one seed's results"),
        ),
        "blocks",
        _blocks,
    ),
    (_faster_than("AMA"), "solvers", partial(_speed, "AMA")),
    (_faster_than("ADMM"), "solvers", partial(_speed, "ADMM")),
    (
        Claim(
            "inertia",
            "Inertia speeds the algorithm up, with the step sizes of its theorem",
            "Some weight has a value that saves 5% or more of the iterations to a 1% energy gap, with the 95% interval "
            "above 0. It is not reproduced if every weight's interval lies below 5%."
            + partly_seen("five crops' results with Assumption 3's step sizes, but none with τ held"),
        ),
        "inertia",
        _inertia,
    ),
    (
        Claim(
            "stability",
            "The result is stable in α and β",
            "For α in [10, 40] and β in [0.1, 5], mean PSNR spans 1 dB or less and mean NIQE 10% or less, by their "
            "whole 95% intervals. It is not reproduced if one interval lies wholly above its limit."
            + partly_seen("the results on two LOL images"),
        ),
        "parameters",
        _stability,
    ),
    (
        Claim(
            "convergence",
            "Θ never rises (Lemma 1), and the steps shrink to zero",
            "With a converged prox Θ rises in no trial by more than 1e-9 of its start, and in each the last step is "
            f"under 1% of the longest. One rise refutes it, on any picture.{SEEN}",
        ),
        "convergence",
        _convergence,
    ),
]
