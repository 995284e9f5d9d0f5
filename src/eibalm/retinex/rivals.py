from eibalm.retinex.other_solvers import Iterates, admm, ama, solve_exactly

__all__ = ["Iterates", "admm", "ama", "solve_exactly"]
