"""Measurements of whole commands, each in its own process."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from PIL import Image

from benchmarks.methods import OURS
from benchmarks.release import EIBALM
from benchmarks.timing import Row, dark_photo, race, ratio, timed

# A child counts its parent's peak as its own, so a small process stands between.
PEAK_MEMORY = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)
run = partial(subprocess.run, check=True, capture_output=True, text=True)


def environment() -> dict[str, str]:
    """For a command in a scratch folder: it finds this Python's programs and the data, and no store of the user's."""
    left_out = ("MLFLOW_TRACKING_URI", "EIBALM_STORE", "PYTHONDONTWRITEBYTECODE")
    variables = {name: value for name, value in os.environ.items() if name not in left_out}
    variables["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{variables['PATH']}"
    if variables.get("EIBALM_DATA"):
        variables["EIBALM_DATA"] = str(Path(variables["EIBALM_DATA"]).resolve())
    return variables


def peak_memory(command: list[str], folder: str | Path) -> int:
    """The command is given no data but the folder's."""
    variables = {name: value for name, value in environment().items() if name != "EIBALM_DATA"}
    return int(run([sys.executable, "-c", PEAK_MEMORY, *command], cwd=folder, env=variables).stdout)


def start_up() -> list[Row]:
    enhance = "enhance dark.png --out o --overwrite --method released"
    commands = {
        "`eibalm --help`": "--help",
        "`eibalm enhance` with `released`": enhance,
        "The same with `edge=none`, which needs no torch": f"{enhance} --set edge=none",
        "`eibalm score` with PSNR and SSIM": "score o/dark.png --reference dark.png --metrics psnr,ssim",
    }
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(dark_photo()).save(Path(scratch, "dark.png"))
        runners = [partial(run, [*EIBALM, *text.split()], cwd=scratch, env=environment()) for text in commands.values()]
        times = race(*runners, rounds=2)
    return [(what, f"{seconds:.2f} s", "the whole process") for what, seconds in zip(commands, times, strict=True)]


def memory() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(dark_photo(4000, 3000)).save(Path(scratch, "photo.jpg"), quality=95)
        for method in OURS:
            command = [*EIBALM, "enhance", "photo.jpg", "--out", method, "--method", method]
            peak = peak_memory(command, scratch)
            what = f"Peak memory of `{method}` at 12 megapixels"
            rows.append((what, f"{peak / 1e9:.2f} GB", "the whole process"))
    return rows


def sweep() -> list[Row]:
    """In a scratch project, after one run has made the MLflow store and the edge maps. No α is run twice."""
    what = "A point in a sweep of 16 on LOL, against a single run"
    with tempfile.TemporaryDirectory() as scratch:
        run([*EIBALM, "init", scratch])

        def seconds(*overrides: str) -> float:
            command = [*EIBALM, "run", "dataset=lol", "evaluate.metrics=[psnr,ssim]", *overrides]
            return timed(partial(run, command, cwd=scratch, env=environment()))

        try:
            seconds()
        except subprocess.CalledProcessError as error:
            return [(what, "n/a", error.stderr.strip().splitlines()[-1])]
        before = seconds("solver.alpha=5")
        swept = seconds("solver.alpha=range(21,37)", "+multirun")
        return [ratio(what, (before + seconds("solver.alpha=6")) / 2, swept / 16)]
