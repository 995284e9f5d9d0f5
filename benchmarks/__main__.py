"""`make bench`: measure everything in one run, and write it to docs/performance.md."""

import platform
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numba
import torch

from benchmarks import kernels, programs
from benchmarks.pages import fill, table
from eibalm.errors import one_line_errors
from eibalm.parallel import threads


def processor() -> str:
    info = Path("/proc/cpuinfo")
    names = [line for line in info.read_text().splitlines() if line.startswith("model name")] if info.exists() else []
    name = names[0].partition(":")[2].strip() if names else platform.processor()
    return f"{name} ({torch.backends.cpu.get_cpu_capability()})"


def main() -> None:
    scaling = partial(kernels.scaling, Path("docs/performance.png"))
    steps: list[Callable[[], list[kernels.Row]]] = [
        kernels.solver,
        kernels.prox,
        kernels.methods,
        kernels.accuracy,
        scaling,
        programs.memory,
    ]
    rows = []
    for step in (*steps, programs.start_up, programs.sweep, kernels.metrics):
        for row in step():
            print(*row, sep=" | ", flush=True)
            rows.append(row)
    machine = (
        f"{processor()}, {threads()} threads, {platform.system()}, Python {platform.python_version()}, "
        f"torch {torch.__version__}, numba {numba.__version__}."
    )
    fill(Path("docs/performance.md"), f"{machine}\n\n{table(['What', 'Result', 'Target', 'Behind it'], rows)}")


if __name__ == "__main__":
    with one_line_errors():
        main()
