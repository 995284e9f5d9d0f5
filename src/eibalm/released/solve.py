"""The one entry to the program: it picks the tuned path wherever that can serve."""

import numpy as np
from scipy import fft

from eibalm.released.plain import Solution, Watcher, solve_plain
from eibalm.released.scheme import scheme_for
from eibalm.released.settings import Program
from eibalm.released.tuned import solve_tuned
from eibalm.runtime.parallel import threads


def solve(s: np.ndarray, e: np.ndarray | None, program: Program, watch: Watcher | None = None) -> Solution:
    """`watch(iteration, l, r)` sees the start and each iterate that is kept, in arrays that may be used again."""
    e = np.zeros(s.shape, s.dtype) if e is None else e
    watch = watch or (lambda iteration, l, r: None)
    if not program.exact and (scheme := scheme_for(program)):
        return solve_tuned(s, e, program, scheme, watch)
    with fft.set_workers(threads()):
        return solve_plain(s, e, program, watch)
