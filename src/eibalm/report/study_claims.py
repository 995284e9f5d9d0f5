"""The paper's claims about Edge-Net, the model and the algorithm."""

from collections.abc import Callable

import pandas as pd

from eibalm.report.findings import Findings
from eibalm.report.verdicts import Claim, above_zero, bootstrap, shown

ROUNDING = 1e-9  # of Θ at the start


def study_claims(findings: Findings) -> list[Claim]:
    def judged(claim: Claim, study: str, judge: Callable[[Claim, pd.DataFrame], Claim]) -> Claim:
        if study not in findings.studies:
            return claim.untested(f"The study did not run: {findings.skipped[study]}.")
        return judge(claim, findings.studies[study])

    def speed(rival: str) -> Claim:
        rule = f"Algorithm 1 comes within 1% of the lowest energy in fewer iterations and fewer seconds than {rival}."
        claim = Claim(f"faster_than_{rival.lower()}", f"Algorithm 1 converges faster than {rival}", rule)
        return judged(claim, "solvers", lambda claim, runs: _speed(claim, runs, rival))

    edges = Claim(
        "learned_edges",
        "Learned edges are nearer the true ones than the input's own",
        "The 95% interval of the fall in L1 from the classical edges lies above 0.",
    )
    blocks = Claim(
        "six_blocks",
        "Six blocks are the right depth",
        "Six blocks cut the validation L1 of every shallower network by 1% or more, with the 95% interval above 0, "
        "and no deeper one cuts it by a further 1%.",
    )
    inertia = Claim(
        "inertia",
        "Inertia speeds the algorithm up",
        "Each of the four weights has a value that saves 5% or more of the iterations to a 1% energy gap.",
    )
    stability = Claim(
        "stability",
        "The result is stable in α and β",
        "For α in [10, 40] and β in [0.1, 5], mean PSNR spans 1 dB or less, and mean NIQE 10% or less.",
    )
    convergence = Claim(
        "convergence",
        "Θ never rises (Lemma 1), and the steps shrink to zero",
        "With a converged prox Θ rises in no trial by more than 1e-9 of its start, and in each the last step is "
        "under 1% of the longest.",
    )
    return [
        judged(edges, "edges", _edges),
        judged(blocks, "blocks", _blocks),
        _edge_prior(findings),
        speed("AMA"),
        speed("ADMM"),
        judged(inertia, "inertia", _inertia),
        judged(stability, "parameters", _stability),
        judged(convergence, "convergence", _convergence),
    ]


def _edges(claim: Claim, scores: pd.DataFrame) -> Claim:
    l1 = scores.pivot(index="image", columns="edges", values="l1")
    means = scores.groupby("edges")[["l1", "correlation"]].mean().round(6)
    fall = bootstrap(l1.classical - l1.learned)
    summary = "; ".join(f"{name}: L1 {row.l1:.4f}, correlation {row.correlation:.3f}" for name, row in means.iterrows())
    return claim.decided(
        above_zero(fall), f"Against the label, {summary}.", means=means.to_dict("index"), fall_in_l1=fall
    )


def _blocks(claim: Claim, scores: pd.DataFrame) -> Claim:
    l1 = scores.pivot(index="image", columns="blocks", values="l1")
    if 6 not in l1 or l1.columns.min() >= 6:
        return claim.untested("studies.blocks must hold 6 and a smaller depth.")
    cuts = {int(n): bootstrap((l1[n] - l1[6]) / l1[n].mean()) for n in l1 if n != 6}
    holds = all(cut["mean"] >= 0.01 and above_zero(cut) if n < 6 else cut["mean"] > -0.01 for n, cut in cuts.items())
    parts = ", ".join(f"{shown(cut, '+.1%')} against {n}" for n, cut in cuts.items())
    summary = f"Six blocks cut L1 by {parts}. Each depth had one short training, with one seed."
    return claim.decided(holds, summary, relative_cut_in_l1=cuts, l1={int(n): round(l1[n].mean(), 6) for n in l1})


def _edge_prior(findings: Findings) -> Claim:
    claim = Claim(
        "edge_prior",
        "The edge prior improves the result",
        "On the first paired set, paper's gain in SSIM (volume) over no prior has its 95% interval above 0, "
        "and its mean PSNR does not fall.",
    )
    dataset = next((name for name, manifest in findings.sets.items() if manifest.paired and manifest.files), "")
    gains: dict[str, dict] = {}
    for method in ("paper", "swapped"):
        for metric in ("psnr", "ssim_volume"):
            learned, none = (findings.values(dataset, f"{method}_edge_{edge}", metric) for edge in ("net", "none"))
            own = findings.values(dataset, method, metric)  # of the four priors, the one that is not an ablation
            if (len(learned) or len(none)) and len(own):
                gain = (learned if len(learned) else own) - (none if len(none) else own)
                gains.setdefault(method, {})[metric] = bootstrap(gain)
    gains = {method: gain for method, gain in gains.items() if len(gain) == 2}
    if "paper" not in gains:
        return claim.untested("It needs paper under study, enhance.ablation, psnr, ssim_volume and a paired set.")
    parts = (
        f"{m} gains {shown(g['ssim_volume'], scale=100)} SSIM points and {shown(g['psnr'])} dB"
        for m, g in gains.items()
    )
    holds = above_zero(gains["paper"]["ssim_volume"]) and gains["paper"]["psnr"]["mean"] >= 0
    return claim.decided(holds, f"On {findings.sets[dataset].title}, {'; '.join(parts)}.", gain_over_no_prior=gains)


def _speed(claim: Claim, runs: pd.DataFrame, rival: str) -> Claim:
    ours, theirs = (runs[runs.solver == name].set_index("image") for name in ("ours", rival))
    if not ours.arrived.any() and not theirs.arrived.any():
        return claim.untested("Neither solver came within 1%. Raise studies.iterations.")
    saved = {unit: bootstrap(theirs[unit] - ours[unit]) for unit in ("iteration", "seconds")}
    summary = (
        f"Algorithm 1 took {'' if ours.arrived.all() else 'more than '}{ours.iteration.mean():.0f} iterations and "
        f"{rival} {'' if theirs.arrived.all() else 'more than '}{theirs.iteration.mean():.0f}, as means over "
        f"{len(ours)} crops. It took {ours.seconds.sum() / theirs.seconds.sum():.2f} times {rival}'s time."
    )
    holds = all(map(above_zero, saved.values()))
    return claim.decided(holds, summary, saved_by_algorithm_1=saved, admm_penalty=float(runs.admm_penalty.iloc[0]))


def _inertia(claim: Claim, runs: pd.DataFrame) -> Claim:
    plain = runs[runs.weight == "none"].set_index("image")
    if not plain.arrived.any():
        return claim.untested("Without inertia the solver did not come within 1%. Raise studies.iterations.")
    best = {}
    for weight, sweep in runs[runs.weight != "none"].groupby("weight"):
        savings = 1 - sweep.pivot(index="image", columns="value", values="iteration").div(plain.iteration, axis=0)
        value = savings.mean().idxmax()
        best[weight] = {"value": float(value), **bootstrap(savings[value])}
    parts = ", ".join(f"{weight} = {saving['value']:g} saves {saving['mean']:+.1%}" for weight, saving in best.items())
    holds = all(saving["mean"] >= 0.05 for saving in best.values())
    return claim.decided(
        holds, f"At each weight's best value, {parts} of the iterations.", share_of_iterations_saved=best
    )


def _stability(claim: Claim, scores: pd.DataFrame) -> Claim:
    inside = scores[(scores.sweep == "surface") & scores.alpha.between(10, 40) & (scores.beta <= 5)]
    means = inside.groupby(["alpha", "beta"])[["psnr", "niqe"]].mean()
    if len(means) < 2 or means.niqe.isna().any():
        return claim.untested("It needs NIQE, and a grid with two points or more in the paper's range.")
    spans = {metric: [round(float(end), 4) for end in (means[metric].min(), means[metric].max())] for metric in means}
    psnr = inside.pivot(index="image", columns=["alpha", "beta"], values="psnr")
    spread = bootstrap(psnr[means.psnr.idxmax()] - psnr[means.psnr.idxmin()])
    holds = spread["mean"] <= 1 and spans["niqe"][1] <= 1.1 * spans["niqe"][0]
    summary = "PSNR runs from {:.2f} to {:.2f} dB, and NIQE from {:.2f} to {:.2f}.".format(
        *spans["psnr"], *spans["niqe"]
    )
    return claim.decided(holds, summary, ranges=spans, best_minus_worst_psnr=spread)


def _convergence(claim: Claim, traces: pd.DataFrame) -> Claim:
    trials = traces.groupby("trial")
    rise = float((trials.theta.diff() / trials.theta.transform("first")).max())
    last = float((trials.step.last() / trials.step.max()).max())
    summary = (
        f"In {trials.ngroups} trials of up to {traces.iteration.max()} iterations, Θ's largest change "
        f"was {rise:+.1e} of its start, and the last step was at most {last:.1e} of the longest."
    )
    return claim.decided(
        rise <= ROUNDING and last < 0.01, summary, largest_relative_rise=rise, last_over_longest_step=last
    )
