"""Measurements of whole commands, each in its own process."""

import json
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from PIL import Image

import eibalm
from benchmarks.release import EIBALM, RELEASE, environments
from benchmarks.timing import Row, dark_photo, race, ratio, share
from eibalm.files import read_yaml

# A child counts its parent's peak as its own, so a small process stands between.
PEAK_MEMORY = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)
CALLS = """
import json, statistics, sys, timeit, numpy, eibalm
from PIL import Image
dark, bright = (numpy.array(Image.open(name)) for name in ("dark.png", "bright.png"))
calls = [
    lambda: eibalm.score(bright, dark, json.loads(sys.argv[1])),
    lambda: eibalm.enhance(dark, "plus", precision="float32"),
]
print(json.dumps([statistics.median(timeit.repeat(call, number=1, repeat=10)[1:]) for call in calls]))
"""
run = partial(subprocess.run, check=True, capture_output=True, text=True)


def peak_memory(command: list[str], folder: str | Path, environment: dict[str, str]) -> int:
    return int(run([sys.executable, "-c", PEAK_MEMORY, *command], cwd=folder, env=environment).stdout)


def start_up() -> list[Row]:
    (old, new), metrics = environments(), json.dumps(read_yaml(Path("params.yaml"))["evaluate"]["metrics"])
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(dark_photo()).save(Path(scratch, "dark.png"))
        Image.fromarray(eibalm.enhance(dark_photo())).save(Path(scratch, "bright.png"))

        def command(text: str, environment: dict[str, str] = new) -> partial:
            return partial(run, [*EIBALM, *text.split()], cwd=scratch, env=environment)

        score, enhance = (
            "score bright.png --reference dark.png --metrics psnr,ssim",
            "enhance dark.png --out o --overwrite",
        )
        helped, bare = race(command("--help"), partial(run, [sys.executable, "-c", "pass"]))
        scored = race(command(score, old), command(score), rounds=2)
        gamma, recovered = race(
            command(f"{enhance} --method gamma"), command(f"{enhance} --method recovered"), rounds=3
        )
        before, now = (
            json.loads(run([sys.executable, "-c", CALLS, metrics], cwd=scratch, env=e).stdout) for e in (old, new)
        )
    return [
        ("`eibalm --help`", f"{helped:.2f} s", "under 0.3 s", f"Python alone takes {bare:.2f} s"),
        share("`eibalm enhance`, whole process: `recovered`'s time over `gamma`'s", gamma, recovered, "at most 2"),
        share(
            f"`eibalm score` with PSNR and SSIM, whole process, over {RELEASE}'s", scored[0], scored[1], "at most 0.33"
        ),
        share(f"The twelve default metrics' time over {RELEASE}'s", before[0], now[0], "at most 0.6"),
        share(f"`plus`'s time over {RELEASE}'s", before[1], now[1], "at most 0.8"),
    ]


def memory() -> list[Row]:
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        Image.fromarray(dark_photo(4000, 3000)).save(Path(scratch, "photo.jpg"), quality=95)
        for method in ("paper", "plus", "recovered"):
            command = [*EIBALM, "enhance", "photo.jpg", "--out", method, "--method", method]
            peak = peak_memory(command, scratch, environments()[1])
            what = f"Peak memory of `eibalm enhance` with `{method}` at 12 megapixels"
            rows.append((what, f"{peak / 1e9:.2f} GB", "at most 1.2 GB", "resident, imports included"))
    return rows


def sweep() -> list[Row]:
    """In a scratch project, after one run has made the MLflow store and the edge maps. No α is run twice."""
    what = "A sweep of 16 points on LOL eval15 against single runs, per point"
    with tempfile.TemporaryDirectory() as scratch:
        run([*EIBALM, "init", scratch])

        def seconds(*overrides: str) -> float:
            started = time.perf_counter()
            command = [*EIBALM, "run", "dataset=lol", "evaluate.metrics=[psnr,ssim]", *overrides]
            run(command, cwd=scratch, env=environments()[1])
            return time.perf_counter() - started

        try:
            seconds()
        except subprocess.CalledProcessError as error:
            return [(what, "n/a", "3×", error.stderr.strip().splitlines()[-1])]
        before = seconds("solver.alpha=5")
        swept = seconds("solver.alpha=range(21,37)", "+multirun")
        return [ratio(what, (before + seconds("solver.alpha=6")) / 2, swept / 16, "3×")]
