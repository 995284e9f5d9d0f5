"""Every metric's name, direction, range and needs."""

from collections.abc import Iterable
from dataclasses import dataclass

from eibalm.errors import UserError, unknown


class Undefined(Exception):
    """The metric has no value for this image. The message says why."""


@dataclass(frozen=True)
class Metric:
    label: str
    function: str  # module.function in this package, imported on first use
    higher_is_better: bool
    range: str
    digits: int
    needs_reference: bool = False
    model: str | None = None  # the model files that it needs
    unit: bool | None = None  # for a metric with two conventions: whether this is the paper's
    percent: bool = False  # printed as a percentage in the paper's tables


METRICS = {
    "psnr": Metric("PSNR", "psnr.psnr", True, "0 to 80 dB", 2, needs_reference=True),
    "psnr_gt_mean": Metric(
        "PSNR (uses the reference's brightness)", "psnr.psnr_gt_mean", True, "0 to 80 dB", 2, needs_reference=True
    ),
    "ssim": Metric("SSIM (RGB)", "ssim.ssim", True, "-1 to 1", 2, needs_reference=True, percent=True),
    "ssim_volume": Metric("SSIM (volume)", "ssim.ssim_volume", True, "-1 to 1", 2, needs_reference=True, percent=True),
    "niqe": Metric("NIQE", "niqe.niqe", False, "0 and up", 3, model="niqe"),
    "fade": Metric("FADE", "fade.fade", False, "0 and up", 3, model="fade", unit=False),
    "fade_unit": Metric("FADE (unit)", "fade.fade", False, "0 and up", 3, model="fade", unit=True),
    "arism": Metric("ARISM", "arism.arism", True, "0 and up", 3, unit=False),
    "arism_unit": Metric("ARISM (unit)", "arism.arism", True, "0 and up", 3, unit=True),
    "arism_colour": Metric("ARISM (colour)", "arism.arism_colour", True, "0 and up", 3, unit=False),
    "arism_colour_unit": Metric("ARISM (colour, unit)", "arism.arism_colour", True, "0 and up", 3, unit=True),
    "sseq": Metric("SSEQ", "sseq.sseq", False, "about 0 to 100", 2, model="sseq", unit=False),
    "sseq_unit": Metric("SSEQ (unit)", "sseq.sseq", False, "about 0 to 100", 2, model="sseq", unit=True),
}


def check_names(names: Iterable[str]) -> None:
    for name in names:
        if name not in METRICS:
            raise unknown("metric", name, METRICS)


def choose(names: Iterable[str] | None, has_reference: bool) -> list[str]:
    """The metrics that were asked for, or all that apply."""
    if names is None:
        return [name for name, metric in METRICS.items() if has_reference or not metric.needs_reference]
    chosen = [name.strip().lower() for name in names]
    check_names(chosen)
    for name in chosen:
        if METRICS[name].needs_reference and not has_reference:
            raise UserError(f"{name} needs a reference image. Give one, or choose other metrics.")
    return chosen
