"""The Retinex model, its solvers and its colour handling."""
