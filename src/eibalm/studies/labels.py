"""The names under which the solver studies file their runs."""

PRINTED_SOLVER = "ours"
EXACT = "ours, exact linear step"
FUSED = "ours, fused kernel"
ANISOTROPIC = "ours, anisotropic"

# The step sizes in the study of inertia.
THEOREM = "Assumption 3"
HELD = "τ held (outside the theorem)"
