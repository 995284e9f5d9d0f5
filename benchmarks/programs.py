"""Measurements of whole commands, each in its own process."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from PIL import Image

from benchmarks.kernels import Row, ratio
from benchmarks.timing import dark_photo, race

EIBALM = str(Path(sys.executable).with_name("eibalm"))
# A child counts its parent's peak as its own, so a small process stands between.
PEAK_MEMORY = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)
run = partial(subprocess.run, check=True, capture_output=True, text=True)


def start_up() -> list[Row]:
    ours, bare = race(partial(run, [EIBALM, "--help"]), partial(run, [sys.executable, "-c", "pass"]))
    return [("`eibalm --help`", f"{ours:.2f} s", "under 0.3 s", f"Python alone takes {bare:.2f} s")]


def memory() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(dark_photo(4000, 3000)).save(photo := Path(scratch, "photo.jpg"), quality=95)
        for method in ("paper", "plus"):
            command = [EIBALM, "enhance", str(photo), "--out", str(Path(scratch, method)), "--method", method]
            peak = int(run([sys.executable, "-c", PEAK_MEMORY, *command]).stdout)
            what = f"Peak memory of `eibalm enhance` with `{method}` at 12 megapixels"
            rows.append((what, f"{peak / 1e9:.2f} GB", "under 1.5 GB", "resident, torch included"))
    return rows


def sweep() -> list[Row]:
    """In a scratch project, after one run has made the MLflow store and the edge maps for both sides."""
    what, alphas = "A sweep of 16 points on LOL eval15 against 16 single runs", [str(10 + 2 * n) for n in range(16)]
    environment = {name: value for name, value in os.environ.items() if name != "MLFLOW_TRACKING_URI"}
    environment["EIBALM_DATA"] = str(Path(os.environ.get("EIBALM_DATA") or "data").resolve())
    with tempfile.TemporaryDirectory() as scratch:
        run([EIBALM, "init", scratch])

        def seconds(*overrides: str) -> float:
            started = time.perf_counter()
            run(
                [EIBALM, "run", "dataset=lol", "evaluate.metrics=[psnr,ssim]", *overrides], cwd=scratch, env=environment
            )
            return time.perf_counter() - started

        try:
            seconds()
        except subprocess.CalledProcessError as error:
            return [(what, "n/a", "3×", error.stderr.strip().splitlines()[-1])]
        singles = sum(seconds(f"solver.alpha={alpha}") for alpha in alphas[:8])
        swept = seconds(f"solver.alpha={','.join(alphas)}", "+multirun")
        singles += sum(seconds(f"solver.alpha={alpha}") for alpha in alphas[8:])
    return [ratio(what, singles, swept, "3×")]
