"""`python -m eibalm.stages STAGE [DATASET]`, as dvc.yaml calls it."""

import importlib
import sys

from eibalm.errors import one_line_errors
from eibalm.project import load_project

if __name__ == "__main__":
    with one_line_errors():
        stage, *arguments = sys.argv[1:]
        importlib.import_module(f"eibalm.stages.{stage}").run(load_project(), *arguments)
