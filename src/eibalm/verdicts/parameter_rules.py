"""The paper's claims about its parameters: the inertia weights, and α and β."""

from typing import Any, NamedTuple

import pandas as pd

from eibalm.comparison.paired import Estimate, estimate
from eibalm.comparison.table import protocol
from eibalm.methods.registry import RELEASED
from eibalm.studies.names import ALL_WEIGHTS, FOLLOWING, HELD, NO_WEIGHT, SYMBOLS, THEOREM
from eibalm.verdicts.claim import INCONCLUSIVE, NOT_REPRODUCED, NOT_TESTED, REPRODUCED, Claim, Ruling, TextTable
from eibalm.verdicts.deciding import above, all_of, at_most, on_images
from eibalm.verdicts.findings import Findings

SAVING = 0.05  # of the iterations
ADVISED_ALPHA, ADVISED_BETA = (10, 40), (0.1, 5)
PSNR_SPAN, NIQE_SPAN = 1.0, 0.1

INERTIA = Claim(
    "inertia",
    "Inertia speeds the algorithm up",
    "we know that extrapolation parameters speed up the whole algorithm with convergence.",
    "A weight helps if at some value it saves 5% or more of the iterations, with the 95% interval above 0. For the "
    "printed equations they are counted to a 1% energy gap, with the step size τ by Assumption 3, by the formula of "
    "the paper's experiments with ε = 0.1, and held at that formula's value for zero weights. It is reproduced if a "
    "weight helps while τ follows the weights, as the theorem needs; inconclusive if one helps only with τ held, which "
    "the paper's text also allows; and not reproduced if every interval lies below 5%. For the authors' program they "
    "are counted to its own stop, with studies.iterations in place of its own limit. A larger τ shortens the steps "
    "and so brings that stop sooner with no faster progress. So it is reproduced if one weight helps both with the "
    "program's τ and with τ held, and not reproduced if with τ held every interval lies below 5%. Runs that "
    "studies.iterations cut off refute nothing. When we wrote this rule "
    "we had seen the printed equations with Assumption 3, and a prototype of them with τ held.",
    gloss="Inertia, or extrapolation, carries a part of each step into the next. Four weights set how much.",
)
STABILITY = Claim(
    "stability",
    "The result is stable in α and β",
    "The surface indicates that the proposed model is stable to parameters α and β in the given interval.",
    "Stable means that the best and the worst point of the grid differ by at most 1 dB in PSNR and 10% in NIQE, by "
    "their whole 95% intervals; the paper gives no limits, so these are ours. It is reproduced if that holds on the "
    "paper's whole surface, α in [5, 50] and β in [0.1, 10]. It is not reproduced if an interval lies wholly above its "
    "limit even in the advised ranges, α in [10, 40] and β in [0.1, 5]. The authors' program runs on crops, which hold "
    "too few blocks for a steady NIQE, so there only PSNR can refute it. When we wrote this rule we had seen the "
    "results of the printed equations on eight images.",
    gloss="α weighs the edges, and β the fit to the photo. We call stable a spread that is surely under 1 dB of "
    "PSNR and 10% of NIQE.",
)


class TopSaving(NamedTuple):
    """A weight's value that saves the most."""

    value: float
    saving: Estimate

    @property
    def verdict(self) -> str:
        return above(self.saving, SAVING)


Sweeps = dict[str, dict[str, TopSaving]]  # by the rule for τ, then by weight


def inertia(findings: Findings) -> Claim:
    if (runs := findings.studies.get("inertia")) is None:
        return INERTIA.untested(findings.to_judge, findings.why_not("solvers"))
    rulings, found = {}, {}
    for method in findings.to_judge:
        own = runs[runs.method == method]
        plain = own[own.weight == NO_WEIGHT]
        if plain.empty or not plain.groupby("steps").arrived.any().all():
            rulings[method] = Ruling(NOT_TESTED, f"Without inertia {method} never arrived: raise studies.iterations.")
            continue
        found[method] = {steps: _best_values(sweeps) for steps, sweeps in own.groupby("steps", sort=False)}
        rule = _inertia_in_the_program if method == RELEASED else _inertia_as_printed
        verdict, sentence = rule(found[method])
        if verdict == NOT_REPRODUCED and not plain.arrived.all():
            verdict, sentence = INCONCLUSIVE, f"{sentence.removesuffix('.')}, but some runs were cut off."
        rulings[method] = on_images(own.image.nunique(), verdict, sentence)
    stored = {method: {steps: _stored(best) for steps, best in sweeps.items()} for method, sweeps in found.items()}
    return INERTIA.ruled(rulings, [_inertia_table(runs, found)], share_saved=stored)


def _best_values(runs: pd.DataFrame) -> dict[str, TopSaving]:
    """A run that never arrived counts with its limit, which can only understate a loss or a saving."""
    plain, best = runs[runs.weight == NO_WEIGHT].set_index("image").iteration, {}
    for weight, sweep in runs[runs.weight != NO_WEIGHT].groupby("weight", sort=False):
        savings = 1 - sweep.pivot(index="image", columns="value", values="iteration").div(plain, axis=0)
        value = savings.mean().idxmax()
        best[weight] = TopSaving(float(value), estimate(savings[value]))
    return best


def _verdicts(*sweeps: dict[str, TopSaving]) -> set[str]:
    return {best.verdict for sweep in sweeps for best in sweep.values()}


def _most(*sweeps: dict[str, TopSaving]) -> str:
    most = max(best.saving.mean for sweep in sweeps for best in sweep.values())
    return "none" if most <= 0 else "under 0.1%" if most < 0.001 else f"{most:.1%}"


def _inertia_as_printed(sweeps: Sweeps) -> Ruling:
    following = sweeps[THEOREM], sweeps[FOLLOWING]
    verdict = NOT_REPRODUCED if _verdicts(*sweeps.values()) == {NOT_REPRODUCED} else INCONCLUSIVE
    sentence = (
        f"At best, inertia saves {_most(*following)} of the iterations when the step size follows the weights, as the "
        f"paper's theorem needs, and {_most(sweeps[HELD])} when the step size is held fixed."
    )
    return Ruling(REPRODUCED if REPRODUCED in _verdicts(*following) else verdict, sentence)


def _inertia_in_the_program(sweeps: Sweeps) -> Ruling:
    following, held = sweeps[FOLLOWING], sweeps[HELD]
    helps = any(held[weight].verdict == following[weight].verdict == REPRODUCED for weight in held)
    verdict = NOT_REPRODUCED if _verdicts(held) == {NOT_REPRODUCED} else INCONCLUSIVE
    sentence = (
        f"At best, inertia saves {_most(following)} of the iterations to the program's stop with its own step size, "
        f"and {_most(held)} when the step size is held fixed."
    )
    return Ruling(REPRODUCED if helps else verdict, sentence)


def _stored(sweep: dict[str, TopSaving]) -> dict[str, dict]:
    return {weight: {"value": best.value, **best.saving._asdict()} for weight, best in sweep.items()}


def _inertia_table(runs: pd.DataFrame, found: dict[str, Sweeps]) -> TextTable:
    plain = runs[runs.method.isin(found) & (runs.weight == NO_WEIGHT)]
    iterations = plain.groupby(["method", "steps"]).iteration.mean()
    rows = [
        {
            "Method": method,
            "Step size": steps,
            "Iterations with no inertia": f"{iterations[method, steps]:.0f}",
            "Best weight": "all four, as released" if weight == ALL_WEIGHTS else f"{SYMBOLS[weight]} = {best.value:g}",
            "Saved": best.saving.shown("+.1%"),
        }
        for method, sweeps in found.items()
        for steps, sweep in sweeps.items()
        for weight, best in sweep.items()
    ]
    late = int(len(plain) - plain.arrived.sum())
    note = f"Runs with no inertia that reached the limit of iterations, and count with it: {late}." if late else ""
    return TextTable("The share of iterations that inertia saves, on crops", rows, note)


class Spans(NamedTuple):
    """Between the best and the worst point of a grid."""

    psnr: Estimate
    niqe: Estimate  # as a share of the best
    ranges: dict[str, list[float]]

    @property
    def verdict(self) -> str:
        return all_of([at_most(self.psnr, PSNR_SPAN), at_most(self.niqe, NIQE_SPAN)])


def stability(findings: Findings) -> Claim:
    if (scores := findings.studies.get("parameters")) is None:
        return STABILITY.untested(findings.to_judge, findings.why_not("parameters"))
    rulings, rows, peaks, measured = {}, [], [], {}
    for method in findings.to_judge:
        surface = scores[(scores.method == method) & (scores.sweep == "surface")]
        inside = surface[surface.alpha.between(*ADVISED_ALPHA) & surface.beta.between(*ADVISED_BETA)]
        if inside.groupby(["alpha", "beta"]).ngroups < 2 or surface.niqe.isna().all():
            rulings[method] = Ruling(NOT_TESTED, "It needs NIQE, and two points of the grid in the advised ranges.")
            continue
        whole, advised = _spans(surface), _spans(inside)
        on_crops = method == RELEASED
        within_advice = at_most(advised.psnr, PSNR_SPAN) if on_crops else advised.verdict
        verdict = NOT_REPRODUCED if within_advice == NOT_REPRODUCED else INCONCLUSIVE
        best = _peak(surface)
        caveat = " (which cannot refute it, as NIQE is unsteady on these small crops)" if on_crops else ""
        sentence = (
            f"Within the advised ranges, PSNR varies by {advised.psnr.mean:.2f} dB and NIQE by "
            f"{advised.niqe.mean:.0%}{caveat}. Over all the images, the grid's best PSNR is at "
            f"α = {best['alpha']:.3g}, {best['lies']} the advised 10 to 40."
        )
        rulings[method] = on_images(whole.psnr.images, REPRODUCED if whole.verdict == REPRODUCED else verdict, sentence)
        for title, spans in (("the whole surface", whole), ("the advised ranges", advised)):
            rows.append({"Method": method, "On": title, "PSNR (dB)": spans.psnr.shown(".2f")})
            rows[-1]["NIQE"] = spans.niqe.shown(".1%")
        by_set = surface.groupby(surface.image.str.partition("/")[0].to_numpy())
        for dataset, part in (("all", surface), *(by_set if by_set.ngroups > 1 else ())):
            peak = _peak(part)
            peaks.append({"Method": method, "Images": f"{dataset} ({part.image.nunique()})"})
            peaks[-1] |= {"α": f"{peak['alpha']:.3g}", "β": f"{peak['beta']:.3g}", "α against 10 to 40": peak["lies"]}
        measured[method] = {"ranges": advised.ranges, "best_minus_worst_psnr": advised.psnr}
        measured[method] |= {"relative_niqe_span": advised.niqe, "whole_surface": whole._asdict(), "best": best}
    note = (
        "The authors' program ran on central crops, and the printed equations on whole pictures with a number of "
        f"iterations that is ours. {protocol(['psnr', 'niqe'])}"
    )
    tables = [TextTable("The best point less the worst", rows, note), TextTable("The point with the best PSNR", peaks)]
    return STABILITY.ruled(rulings, tables, by_method=measured)


def _spans(grid: pd.DataFrame) -> Spans:
    by_point = grid.pivot(index="image", columns=["alpha", "beta"], values=["psnr", "niqe"])
    psnr, niqe = by_point.psnr.dropna(), by_point.niqe.dropna()

    def span(values: pd.DataFrame) -> pd.Series:
        return values[values.mean().idxmax()] - values[values.mean().idxmin()]

    ranges = {name: v.mean().agg(["min", "max"]).round(4).tolist() for name, v in (("psnr", psnr), ("niqe", niqe))}
    return Spans(estimate(span(psnr)), estimate(span(niqe) / niqe.mean().min()), ranges)


def _peak(grid: pd.DataFrame) -> dict[str, Any]:
    alpha, beta = grid.groupby(["alpha", "beta"]).psnr.mean().idxmax()
    # The true peak may lie anywhere up to the next points of the grid.
    lower, higher = grid.alpha[grid.alpha < alpha].max(), grid.alpha[grid.alpha > alpha].min()
    if higher <= ADVISED_ALPHA[0]:
        lies = "below"
    elif lower >= ADVISED_ALPHA[1]:
        lies = "above"
    else:
        lies = "inside" if ADVISED_ALPHA[0] <= alpha <= ADVISED_ALPHA[1] else "within a step of"
    return {"alpha": float(alpha), "beta": float(beta), "lies": lies}
