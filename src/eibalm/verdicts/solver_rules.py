"""The paper's claims about Algorithm 1. The program has no AMA, ADMM, anisotropic TV or energy to test."""

import pandas as pd

from eibalm.comparison.paired import Estimate, estimate
from eibalm.methods.registry import PRINTED
from eibalm.studies.names import ANISOTROPIC, EXACT, FUSED, PRINTED_SOLVER
from eibalm.verdicts.claim import INCONCLUSIVE, NOT_REPRODUCED, REPRODUCED, SEEN, Claim, Ruling, TextTable
from eibalm.verdicts.comparisons import FLOORS
from eibalm.verdicts.deciding import above, all_of, at_most, on_images
from eibalm.verdicts.findings import Findings

ROUNDING = 1e-9  # of Θ at the start
SAME_PSNR = 0.5  # dB
STORED_AS = {EXACT: "ours, exact linear step", FUSED: "ours, fused kernel"}  # keys of claims.json, format 1
SPEED = {REPRODUCED: "is faster", NOT_REPRODUCED: "is not faster", INCONCLUSIVE: "is not clearly faster"}
OTHER_SOLVERS = {"AMA": "alternating minimisation", "ADMM": "the alternating direction method of multipliers"}

ANISOTROPIC_TV = Claim(
    "anisotropic_tv",
    "The algorithm handles anisotropic TV as well",
    "This implies that the proposed algorithm can handle different regularizers robustly.",
    "With anisotropic TV, Algorithm 1 comes within 1% of its lowest energy on every crop on which it does so with "
    f"isotropic TV, and ends within {SAME_PSNR} dB of that PSNR, by the whole 95% interval. It is not reproduced if a "
    "run ends above its starting energy, or if that interval lies wholly beyond the limit. When we wrote this rule we "
    "had seen the mean curves on LOL.",
    gloss="Total variation (TV) is the penalty on roughness. The anisotropic kind treats each direction apart.",
)
CONVERGENCE = Claim(
    "convergence",
    "Algorithm 1 converges: Θ never rises (Lemma 1), and the steps shrink to zero",
    "Then, the sequence {Θ(wᵏ)} is nonincreasing.",
    "Θ is the energy plus a multiple of the last step's squared length. With the TV step solved in full, it rises in "
    "no trial by more than 1e-9 of its start, and in each the last step is under 1% of the longest. One rise refutes "
    "it, on any picture. The TV step is itself solved by iteration, so a trial with a rise is run again with up to 25 "
    f"times as many of those inner steps. {SEEN}",
    gloss="Θ is the energy that is minimised, plus a multiple of the last step's squared length.",
)


def faster_than(rival: str, findings: Findings) -> Claim:
    claim = Claim(
        f"faster_than_{rival.lower()}",
        f"Algorithm 1 converges faster and more accurately than {rival}",
        "The energy and PSNR curves […] illustrate that with the same model parameter setting, the proposed algorithm "
        "converges faster and more accurately.",
        f"Faster: Algorithm 1 comes within 1% of the lowest energy in fewer iterations and fewer seconds than {rival}. "
        "More accurately: after the same number of iterations, its energy is lower, and its PSNR higher by 0.1 dB or "
        "more. A half holds if both of its 95% intervals lie above 0, and is refuted if both rule the gain out. The "
        "claim needs both halves. When we wrote this rule we had seen the results on LOL.",
        gloss=f"Algorithm 1 is the paper's solver. {rival}, {OTHER_SOLVERS[rival]}, is our version: the paper gives "
        "none.",
    )
    if (runs := findings.studies.get("solvers")) is None:
        return claim.untested([PRINTED], findings.why_not("solvers"))
    arrivals, ends = _by_solver(runs), _ends(findings)
    ours, theirs = arrivals[PRINTED_SOLVER], arrivals[rival]
    if not ours.arrived.any() and not theirs.arrived.any():
        return claim.untested([PRINTED], "Neither came within 1% of the lowest energy: raise studies.iterations.")

    def saved_by(solver: str) -> dict:
        return {unit: estimate(theirs[unit] - arrivals[solver][unit]) for unit in ("iteration", "seconds")}

    saved = saved_by(PRINTED_SOLVER)
    gained = {
        "energy_gap": estimate(ends[rival].gap - ends[PRINTED_SOLVER].gap),
        "psnr": estimate(ends[PRINTED_SOLVER].psnr - ends[rival].psnr),
    }
    halves = {
        "faster": _agreed(*map(above, saved.values())),
        "more_accurate": _agreed(above(gained["energy_gap"]), above(gained["psnr"], FLOORS["psnr"])),
    }
    sentence = (
        f"Algorithm 1 {SPEED[halves['faster']]} ({_iterations(ours)} iterations against {_iterations(theirs)} to come "
        f"within 1% of the lowest energy); after equal iterations its energy is {_energy(gained['energy_gap'])}, and "
        f"its PSNR differs by {gained['psnr'].mean:+.2f} dB{_as_psnr_falls(findings, gained)}."
    )
    gains = [
        {"Half": "faster", "Measure": "iterations saved", "Gain": saved["iteration"].shown("+.0f")},
        {"Half": "faster", "Measure": "seconds saved", "Gain": saved["seconds"].shown("+.3f")},
        {"Half": "more accurate", "Measure": "fall in the last energy gap", "Gain": gained["energy_gap"].shown("+.1e")},
        {"Half": "more accurate", "Measure": "rise in the last PSNR", "Gain": gained["psnr"].shown()},
    ]
    tables = [
        TextTable(f"Algorithm 1's gain over {rival}, with 95% intervals", gains),
        _solver_table(arrivals, ends, [PRINTED_SOLVER, rival, EXACT, FUSED]),
    ]
    return claim.ruled(
        {PRINTED: on_images(len(ours), all_of(halves.values()), sentence)},
        tables,
        halves=halves,
        saved_by_algorithm_1=saved,
        gained_by_algorithm_1=gained,
        saved_by_variants={key: saved_by(solver) for solver, key in STORED_AS.items()},
        first_and_last_psnr=_first_and_last_psnr(findings),
        admm_penalty=float(runs.admm_penalty.iloc[0]),
    )


def _energy(fall: Estimate) -> str:
    return "lower" if fall.low > 0 else "higher, which is worse" if fall.high < 0 else "not clearly lower"


def _as_psnr_falls(findings: Findings, gained: dict[str, Estimate]) -> str:
    """Where solving lowers PSNR, the solver that lags scores higher."""
    curves = findings.studies["solvers_curves"]
    psnr = curves[curves.solver == PRINTED_SOLVER].groupby("iteration").psnr.mean()
    lags_and_gains = gained["energy_gap"].high < 0 < gained["psnr"].mean
    falls = psnr.iloc[0] - psnr.iloc[-1] >= FLOORS["psnr"]
    if lags_and_gains and falls:
        return ", though here mean PSNR falls as the energy does, which favours a slow solver"
    return ""


def _by_solver(runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    return {name: rows.set_index("image") for name, rows in runs.groupby("solver")}


def _ends(findings: Findings) -> dict[str, pd.DataFrame]:
    curves = findings.studies["solvers_curves"]
    return _by_solver(curves[curves.iteration == curves.iteration.max()])


def _agreed(first: str, second: str) -> str:
    return first if first == second else INCONCLUSIVE


def _iterations(runs: pd.DataFrame) -> str:
    return f"{'' if runs.arrived.all() else 'more than '}{runs.iteration.mean():.0f}"


def _solver_table(arrivals: dict[str, pd.DataFrame], ends: dict[str, pd.DataFrame], solvers: list[str]) -> TextTable:
    rows = []
    for solver in solvers:
        runs, end = arrivals[solver], ends[PRINTED_SOLVER if solver == FUSED else solver]
        rows.append({"Solver": solver, "Iterations to 1%": _iterations(runs), "Seconds": f"{runs.seconds.mean():.3f}"})
        rows[-1] |= {"Last energy gap": f"{end.gap.mean():.1e}", "Last PSNR": f"{end.psnr.mean():.2f}"}
    note = "The energy gap is 1 at the start and 0 at the minimum."
    if FUSED in solvers:
        note += " The exact linear step is not the paper's, and the fused kernel is a tuning that the rival lacks."
    return TextTable(f"Means over the crops ({len(arrivals[PRINTED_SOLVER])})", rows, note)


def _first_and_last_psnr(findings: Findings) -> dict[str, list[float]]:
    """Of whole pictures, as each method runs. In the paper's plot it rises as the energy falls."""
    if (curves := findings.studies.get("psnr_curves")) is None:
        return {}
    means = curves.groupby(["dataset", "method", "iteration"]).psnr.mean().round(6).groupby(["dataset", "method"])
    return {f"{method} on {dataset}": psnr.iloc[[0, -1]].tolist() for (dataset, method), psnr in means}


def anisotropic_tv(findings: Findings) -> Claim:
    if (runs := findings.studies.get("solvers")) is None:
        return ANISOTROPIC_TV.untested([PRINTED], findings.why_not("solvers"))
    arrivals, ends = _by_solver(runs), _ends(findings)
    usual, other = arrivals[PRINTED_SOLVER].arrived, arrivals[ANISOTROPIC].arrived
    converges = REPRODUCED if other.any() and other[usual].all() else INCONCLUSIVE
    if not (ends[ANISOTROPIC].gap <= 1).all():
        converges = NOT_REPRODUCED
    apart = estimate((ends[ANISOTROPIC].psnr - ends[PRINTED_SOLVER].psnr).abs())
    sentence = (
        f"With anisotropic TV, Algorithm 1 comes within 1% of its lowest energy on {other.sum()} of {len(other)} "
        f"crops, and a crop's PSNR ends {apart.mean:.2f} dB from that with isotropic TV, on average."
    )
    ruling = on_images(len(other), all_of([converges, at_most(apart, SAME_PSNR)]), sentence)
    tables = [_solver_table(arrivals, ends, [PRINTED_SOLVER, ANISOTROPIC])]
    return ANISOTROPIC_TV.ruled({PRINTED: ruling}, tables, psnr_apart=apart, arrived=int(other.sum()))


def convergence(findings: Findings) -> Claim:
    if (traces := findings.studies.get("convergence")) is None:
        return CONVERGENCE.untested([PRINTED], findings.why_not("solvers"))
    trials = traces.groupby("trial")
    rise = float((trials.theta.diff() / trials.theta.transform("first")).max())
    last = float((trials.step.last() / trials.step.max().clip(lower=1e-300)).max())
    if rise > ROUNDING:
        ruling = Ruling(NOT_REPRODUCED, f"In one trial Θ rose, by {rise:.1e} of its start.")
    elif last < 0.01:
        ruling = Ruling(REPRODUCED, "In every trial Θ never rose and the steps died away: a check, and no proof.")
    else:
        ruling = Ruling(INCONCLUSIVE, "Θ never rose, but in one trial the steps had not died away by its end.")
    row = {
        "Trials": str(trials.ngroups),
        "Most iterations": str(traces.iteration.max()),
        "Most inner steps": str(traces.inner_steps.max()),
        "Θ's largest change, over its start": f"{rise:+.1e}",
        "Last step, over the longest": f"{last:.1e}",
    }
    note = "The program does not run Algorithm 1, so the lemma says nothing of it."
    tables = [TextTable("On small crops, with random settings", [row], note)]
    return CONVERGENCE.ruled({PRINTED: ruling}, tables, largest_relative_rise=rise, last_over_longest_step=last)
