"""The first question: does the authors' program give the paper's numbers?

A whole set is judged by its means, Table IV at the advised settings too, and a part of a set by its gains.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd

from eibalm.comparison.paired import ENOUGH_IMAGES, Estimate, difference_text, estimate, paired_difference
from eibalm.comparison.table import protocol, score_text
from eibalm.methods.registry import METHODS, PRINTED, RELEASED
from eibalm.metrics.registry import look_up
from eibalm.runs.columns import INPUT
from eibalm.studies.names import AS_PRINTED, AS_RELEASED, AUTHORS, BRIGHTER, CORNERS, RELEASED_SETTINGS
from eibalm.verdicts import control
from eibalm.verdicts.claim import (
    INCONCLUSIVE,
    NOT_REPRODUCED,
    NOT_TESTED,
    REPRODUCED,
    SEEN,
    Claim,
    Ruling,
    TextTable,
    listed,
)
from eibalm.verdicts.comparisons import FLOORS, yes_or_no
from eibalm.verdicts.deciding import on_images
from eibalm.verdicts.findings import FIVEK_SAMPLE, IN_WORDS, MATLAB_NIQES, PAPER_SETS, SETTINGS, Findings

Gaps = Mapping[str, Estimate]  # measured less quoted, by metric

SET_OF_THE_SCRIPT = "fivek"  # the one for which the program holds settings
IDENTICAL = 0.999  # of the pixels: another FFT library may round a few of them otherwise
IDENTITY = (
    "On the exact path, with the authors' edge maps, 99.9% or more of the pixels of each picture equal those that the "
    "authors published. This is an identity and no estimate, so two images are enough. A miss by the printed "
    f"equations, whose settings are ours, is inconclusive. {SEEN}"
)
MEANS = (
    "On 85% or more of the paper's edition of the set, the means of {} are each within the tolerance of the printed "
    "ones. That is the largest gap of the controls, EFINet and Bread, where an outlier counts on its own set alone "
    "(for PSNR, 0.1 dB is always near enough). MATLAB's NIQE is added where the controls show that it is the paper's. "
    f"{control.STAND_INS}"
)
ON_PAIRS = (
    f"{MEANS.format('PSNR and SSIM')} A miss is not reproduced only for the authors' program on FiveK, for which its "
    "script holds the settings, and only if the whole 95% interval misses. Any other miss is inconclusive."
)
GAINS_IN = ("psnr", "ssim_volume")
PRINTED_IMAGES = {"fivek": 600, "lsrw": 50, "syd": 965}
WIDEST = 0.25  # of the printed gain, each way. A wider interval would agree with almost anything.
ON_A_PART = (
    "These are not all of the paper's images, so the means are not compared. The gain over the input is, in PSNR and "
    "in SSIM. Its 95% interval allows for our n images and the paper's N. The FiveK sample is another choice of "
    "images, so there it is widened by √(1 + n/N). Where ours are among the paper's, as on LSRW, it is narrowed by "
    "√(1 − n/N); we corrected that factor after we had seen LSRW's data. It is reproduced if each interval holds the "
    "printed gain, and reaches no more than a quarter of that gain each way. "
    f"{control.STAND_INS} It is not reproduced only for the authors' program on the FiveK sample, if the printed gain "
    "lies outside an interval by more than 0.1 dB or 0.5 points of SSIM. Any other part of a set, such as one "
    f"camera's half of LSRW, is no random sample, so a miss there is inconclusive. {SEEN}"
)
ARISM = "arism_unit"
AT_OTHER_SETTINGS = (
    "The authors' program also runs with α of 10 and 40 and β of 0.2 and 5, which span nearly all of the ranges that "
    "the paper advises (10 to 40, and 0.1 to 5). It is not reproduced if its ARISM is beyond the tolerance at all four "
    "and at the released settings, and always on the same side. Any other miss is inconclusive."
)
WITHOUT_REFERENCES = f"{MEANS.format('ARISM and FADE')} {AT_OTHER_SETTINGS} {SEEN}"


class Gain(NamedTuple):
    measured: Estimate  # with the interval that allows for both samples
    printed: float

    @property
    def miss(self) -> float:
        """How far outside the interval the printed gain lies."""
        return max(self.measured.low - self.printed, self.printed - self.measured.high, 0)

    @property
    def is_sharp(self) -> bool:
        return (self.measured.high - self.measured.low) / 2 <= WIDEST * self.printed


def table_claims(findings: Findings) -> list[Claim]:
    return [
        _gain_claim(findings, name) if findings.is_part(findings.ours(name)) else _claim(findings, name)
        for name in dict.fromkeys([AUTHORS, *PAPER_SETS])
    ]


def _claim(findings: Findings, dataset: str) -> Claim:
    about, tolerances = PAPER_SETS[dataset], control.tolerances(findings, dataset)
    unpaired = about.table == "no_reference"
    metrics = ["arism_unit", "fade_unit"] if unpaired else ["psnr", "ssim_volume"]
    if dataset == AUTHORS:
        claim = Claim("table_authors", "The two FiveK pictures that the authors published", "", IDENTITY, 1)
    else:
        rule = WITHOUT_REFERENCES if unpaired else ON_PAIRS
        claim = Claim(f"table_{dataset}", f"The paper's scores on {about.title}", "", rule, 1)
    if why := findings.not_the_papers(dataset):
        return claim.untested(findings.to_judge, why)
    if "niqe" in about.metrics and (niqe := control.papers_niqe(findings)) in MATLAB_NIQES and niqe in tolerances:
        metrics.append(niqe)

    others = control.stand_ins(findings)
    gaps = {name: _gaps(findings, dataset, name) for name in dict.fromkeys([*filter(findings.ran, METHODS), *others])}
    gaps = {name: found for name, found in gaps.items() if set(metrics) <= set(found)}
    meets = {name: all(_is_near(found[m], tolerances.get(m)) for m in metrics) for name, found in gaps.items()}
    of_stand_ins = {name: REPRODUCED for name in others if meets.get(name)}
    tried, rulings = _other_settings(findings, dataset, tolerances.get("arism_unit")), {}
    for method in findings.to_judge:
        if method not in gaps:
            rulings[method] = Ruling(NOT_TESTED, f"It needs {method}, scored with {listed(metrics)}.")
        elif dataset == AUTHORS:
            rulings[method] = _identity(findings, method)
        elif method == RELEASED and tried is not None and (refuted := _refutation(tried)):
            rulings[method] = refuted
        else:
            ruling = _means(dataset, method, {metric: gaps[method][metric] for metric in metrics}, tolerances)
            rulings[method] = control.unless_shared(ruling, of_stand_ins)

    shown = {name: gaps[name] for name in (*findings.to_judge, *others) if name in gaps}
    tables = [_gap_table(shown, metrics, tolerances, meets)]
    measured: dict = {f"{name}_meets_the_rule": met for name, met in meets.items()}
    measured["tolerances"] = {metric: tolerances[metric] for metric in metrics if metric in tolerances}
    if tried is not None:
        tables.append(_settings_table(tried))
        measured["other_settings"] = tried.to_dict("index")
    if dataset == AUTHORS:
        tables = [_identity_table(findings)]
        measured["equal_pixels"] = {method: _equal_pixels(findings, method) for method in findings.to_judge}
    claim = claim.resting_on([findings.images_of(dataset)])
    return claim.ruled(rulings, tables, measured_minus_quoted=gaps, **measured)


def _gaps(findings: Findings, dataset: str, method: str) -> Gaps:
    by_image = {
        metric: findings.gaps(dataset, method, metric) for metric in (*PAPER_SETS[dataset].metrics, *MATLAB_NIQES)
    }
    return {metric: estimate(values) for metric, values in by_image.items() if len(values)}


def _is_near(gap: Estimate, tolerance: float | None) -> bool:
    return tolerance is not None and abs(gap.mean) <= tolerance


def _means(dataset: str, method: str, gaps: Gaps, tolerances: Mapping[str, float]) -> Ruling:
    images = min(gap.images for gap in gaps.values())
    off = listed([f"{score_text(gap.mean, metric, '+')} in {look_up(metric).label}" for metric, gap in gaps.items()])
    off = f"on {images} images, the means differ from the paper's by {off}"
    if not set(gaps) <= set(tolerances):
        return Ruling(INCONCLUSIVE, f"The controls did not show that our metrics are the paper's; {off}.")
    if all(_is_near(gap, tolerances[metric]) for metric, gap in gaps.items()):
        return on_images(images, REPRODUCED, f"As near as the controls: {off}.")
    clear = any(gap.low > tolerances[metric] or gap.high < -tolerances[metric] for metric, gap in gaps.items())
    verdict = NOT_REPRODUCED if clear and (method, dataset) == (RELEASED, SET_OF_THE_SCRIPT) else INCONCLUSIVE
    return on_images(images, verdict, f"Not with {SETTINGS[method]}: {off}.")


def _equal_pixels(findings: Findings, method: str) -> dict[str, float]:
    """Their share in each image. Empty if the study of the program did not run."""
    if (runs := findings.studies.get("program")) is None:
        return {}
    own = runs[runs.variant == {RELEASED: AS_RELEASED, PRINTED: AS_PRINTED}[method]]
    return dict(zip(own.image, own.equal_pixels, strict=True))


def _identity(findings: Findings, method: str) -> Ruling:
    if not (shares := _equal_pixels(findings, method)):
        return Ruling(NOT_TESTED, findings.why_not("program"))
    least = min(shares.values())
    share = "every pixel" if least == 1 else f"{int(10_000 * sum(shares.values()) / len(shares)) / 100}% of the pixels"
    found = f"gives {share} of the two pictures that the authors published, from their own edge maps."
    if least >= IDENTICAL:
        return Ruling(REPRODUCED, f"Our Python version of {IN_WORDS[method]} {found}")
    scores = findings.to_published
    if method == PRINTED and len(psnr := scores.value[scores.method == method].dropna()):
        found = f"gives other pictures, whose mean PSNR against the authors' two is {psnr.mean():.1f} dB."
    verdict = NOT_REPRODUCED if method == RELEASED else INCONCLUSIVE
    return Ruling(verdict, f"Not with {SETTINGS[method]}: {IN_WORDS[method]} {found}")


def _identity_table(findings: Findings) -> TextTable:
    names, rows = {AS_RELEASED: f"{RELEASED}, on the exact path", AS_PRINTED: PRINTED}, []
    for run in findings.studies["program"].itertuples() if "program" in findings.studies else []:
        if run.variant in names:
            scores = {look_up(name).label: score_text(getattr(run, name), name) for name in ("psnr", "ssim_volume")}
            rows.append({"Method": names[run.variant], "Image": run.image, "Equal pixels": f"{run.equal_pixels:.2%}"})
            rows[-1] |= scores
    note = f"PSNR and SSIM are against the reference. {protocol(['psnr', 'ssim_volume'])}"
    return TextTable("Against the authors' own files", rows, note)


def _gap_table(
    gaps: Mapping[str, Gaps], metrics: list[str], tolerances: Mapping[str, float], meets: Mapping[str, bool]
) -> TextTable:
    rows = []
    for name, found in gaps.items():
        cells = {look_up(metric).label: score_text(found[metric].mean, metric, "+") for metric in metrics}
        rows.append({"Method": control.title_of(name), **cells, "Within the tolerances": yes_or_no(meets[name])})
    limits = [f"{score_text(tolerances[m], m)} in {look_up(m).label}" for m in metrics if m in tolerances]
    note = f"The tolerances, from the controls, are {listed(limits)}. " if limits else ""
    return TextTable("Each method and stand-in, less the paper's own score", rows, note + protocol(metrics))


def _gain_claim(findings: Findings, papers: str) -> Claim:
    dataset, others = findings.ours(papers), control.stand_ins(findings)
    claim = Claim(f"table_{papers}", f"The paper's scores on {PAPER_SETS[papers].title}", "", ON_A_PART, 1)
    if len(findings.sets[dataset].files) < ENOUGH_IMAGES:
        return claim.untested(findings.to_judge, f"It needs {ENOUGH_IMAGES} images of {findings.images_of(dataset)}.")
    gains = {name: found for name in (*findings.to_judge, *others) if (found := _gains(findings, papers, name))}
    meets = {name: all(gain.is_sharp and not gain.miss for gain in found.values()) for name, found in gains.items()}
    rulings = {}
    for method in findings.to_judge:
        if method not in gains:
            rulings[method] = Ruling(NOT_TESTED, f"It needs {method}, scored with psnr and ssim_volume.")
            continue
        ruling = _gain_ruling(findings, dataset, method, gains[method])
        rulings[method] = control.unless_shared(ruling, {name: REPRODUCED for name in others if meets.get(name)})
    return claim.resting_on([findings.images_of(dataset)]).ruled(
        rulings,
        [_gain_table(gains, meets)] if gains else [],
        gain_over_the_input={name: {m: gain._asdict() for m, gain in found.items()} for name, found in gains.items()},
        **{f"{name}_meets_the_rule": met for name, met in meets.items()},
    )


def _gains(findings: Findings, papers: str, method: str) -> dict[str, Gain]:
    """By metric. Empty unless both were scored."""
    found = {}
    for metric in GAINS_IN:
        ours, inputs = (findings.evidence(findings.ours(papers), name, metric) for name in (method, INPUT.name))
        if (gain := paired_difference(ours, inputs)) is None:
            return {}
        share, row = gain.images / PRINTED_IMAGES[papers], findings.paper_row(papers, metric)
        factor = math.sqrt(1 + share if findings.ours(papers) == FIVEK_SAMPLE else max(1 - share, 0))
        interval = gain.interval and [round(gain.mean + factor * (end - gain.mean), 6) for end in gain.interval]
        found[metric] = Gain(gain._replace(interval=interval), round(row["Ours"] - row["Input"], 6))
    return found


def _gain_ruling(findings: Findings, dataset: str, method: str, gains: Mapping[str, Gain]) -> Ruling:
    psnr, ssim = ([score_text(value, m) for value in (gain.measured.mean, gain.printed)] for m, gain in gains.items())
    found = (
        f"on {findings.images_of(dataset)}, it gains {psnr[0]} dB and {ssim[0]} points of SSIM over the input, where "
        f"the paper prints {psnr[1]} and {ssim[1]}."
    )
    if any(gain.miss for gain in gains.values()):
        is_clear = any(gain.miss > FLOORS[metric] for metric, gain in gains.items())
        verdict = NOT_REPRODUCED if is_clear and method == RELEASED and findings.can_refute(dataset) else INCONCLUSIVE
        return Ruling(verdict, f"Not with {SETTINGS[method]}: {found}")
    if all(gain.is_sharp for gain in gains.values()):
        return Ruling(REPRODUCED, f"It agrees, though the gain depends on the images: {found}")
    return Ruling(INCONCLUSIVE, f"The images are too few to tell: {found}")


def _gain_table(gains: Mapping[str, Mapping[str, Gain]], meets: Mapping[str, bool]) -> TextTable:
    first = next(iter(gains.values()))
    printed = {look_up(metric).label: score_text(gain.printed, metric, "+") for metric, gain in first.items()}
    rows = [{"Method": "quoted from the paper", **printed, "Agrees": ""}]
    for name, found in gains.items():
        cells = {look_up(m).label: difference_text(gain.measured, m) for m, gain in found.items()}
        rows.append({"Method": control.title_of(name), **cells, "Agrees": yes_or_no(meets[name])})
    return TextTable("The gain over the input, for the method and for its stand-ins", rows, protocol(GAINS_IN))


def _other_settings(findings: Findings, dataset: str, tolerance: float | None) -> pd.DataFrame | None:
    """The means by settings, with ARISM's gap from the printed figure. None if the study or a control is lacking."""
    runs = findings.studies.get("advice")
    if runs is None or tolerance is None or dataset not in set(runs.dataset):
        return None
    by_settings = runs[runs.dataset == dataset].groupby("settings", sort=False)
    means = by_settings[[ARISM, "brightness"]].mean().assign(images=by_settings[ARISM].count())
    means["gap"] = means[ARISM] - findings.paper_row(dataset, ARISM)["Ours"]
    return means.assign(near=means.gap.abs() <= tolerance).round(6)


def _refutation(means: pd.DataFrame) -> Ruling | None:
    """Corners on both sides of the printed figure would leave room for a setting between them that gives it."""
    advised, brighter = means.loc[[RELEASED_SETTINGS, *CORNERS]], means.loc[BRIGHTER]
    if advised.near.any() or not ((advised.gap > 0).all() or (advised.gap < 0).all()):
        return None
    values = advised[ARISM].min(), advised[ARISM].max(), brighter[ARISM] - brighter.gap
    low, high, printed = (score_text(value, ARISM) for value in values)
    sentence = (
        f"Not reproduced, at the advised settings that we tried: on {advised.images.min()} images ARISM (unit) is "
        f"{low} to {high}, where the paper prints {printed}. With gamma 3.5 and 50 iterations, which make the pictures "
        f"brighter, it is {score_text(brighter[ARISM], ARISM)}."
    )
    return on_images(advised.images.min(), NOT_REPRODUCED, sentence)


def _settings_table(means: pd.DataFrame) -> TextTable:
    rows = [
        {
            "Settings": str(name),
            "ARISM (unit)": score_text(row[ARISM], ARISM),
            "Less the printed figure": score_text(row.gap, ARISM, "+"),
            "Within the tolerance": yes_or_no(row.near),
            "Mean level, of 255": f"{row.brightness:.1f}",
        }
        for name, row in means.iterrows()
    ]
    note = (
        "The paper states a gamma of 2.2, so the last row is no advised setting, and does not count. It shows how this "
        f"metric moves with the brightness. {protocol([ARISM])}"
    )
    return TextTable("The authors' program at other settings", rows, note)
