import shutil
import subprocess

from helpers import ROOT


def test_make_refuses_a_python_that_cannot_work_and_leaves_nothing(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.version_info = (3, 10, 9)")
    done = subprocess.run(
        ["make", "install", f"PYTHON=env PYTHONPATH={tmp_path} python3"], cwd=tmp_path, capture_output=True
    )
    assert done.returncode and b"needs Python 3.11 to 3.14" in done.stderr
    assert not (tmp_path / ".venv").exists()
