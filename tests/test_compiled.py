import os
import shutil
import subprocess
import sys

from eibalm.base.locations import PACKAGE

KERNEL = """
from eibalm.runtime.compiled import compiled
from eibalm.constant import STEP

@compiled()
def step(x):
    return x + STEP
"""
RUN = "from eibalm.stepping import step; print(step(1), sum(step.stats.cache_hits.values()))"


def test_a_kernel_is_cached_until_a_file_that_it_imports_changes(tmp_path):
    package = shutil.copytree(PACKAGE, tmp_path / "eibalm", ignore=shutil.ignore_patterns("__pycache__", "weights"))
    (package / "stepping.py").write_text(KERNEL)

    def result_and_cache_hits(step):
        (package / "constant.py").write_text(f"STEP = {step}\n")
        environment = {**os.environ, "PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", RUN], env=environment, text=True).split()

    assert result_and_cache_hits(1) == ["2", "0"]
    assert result_and_cache_hits(1) == ["2", "1"]
    assert result_and_cache_hits(2) == ["3", "0"]
