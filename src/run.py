"""`python -m src.run solver.alpha=20 +multirun`: the same as `eibalm run`."""

import sys

from eibalm.cli import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
