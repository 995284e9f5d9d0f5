"""The names under which the studies file their runs, and the captions of their figures."""

AUTHORS = "authors"  # the set of the two images that the paper's authors published

# The solvers.
PRINTED_SOLVER = "Algorithm 1"
EXACT = "Algorithm 1, exact linear step"
FUSED = "Algorithm 1, fused kernel"
ANISOTROPIC = "Algorithm 1, anisotropic TV"

# The step sizes in the study of inertia. The formula is that of the paper's experiments.
THEOREM = "τ by Assumption 3"
FOLLOWING = "τ by the formula"
HELD = "τ held"
NO_WEIGHT, ALL_WEIGHTS = "none", "all four"
SYMBOLS = {"alpha1": "α₁", "alpha2": "α₂", "beta1": "β₁", "beta2": "β₂", "alpha": "α", "beta": "β"}

# The edge maps that are set against the label.
LEARNED, CLASSICAL, BRIGHTENED, ZEROS = "learned", "classical", "brightened", "zeros"

# The runs on the authors' samples, besides those of eibalm.released.departures.
AS_RELEASED, NO_EDGES, WORKING_EDGES = "as_released", "no_edges", "working_edges"
NO_STOP, MORE_STEPS = "no_stop", "more_steps"
AS_PRINTED, EXCHANGED = "as_printed", "exchanged"

# The settings of the program on the sets with no reference. The paper advises α from 10 to 40, and β from 0.1 to 5.
# At 0.1 the program would take its slow path.
RELEASED_SETTINGS, BRIGHTER = "as released", "gamma 3.5, 50 iterations"
CORNERS = {f"α {alpha}, β {beta}": {"alpha": alpha, "beta": beta} for beta in (0.2, 5) for alpha in (10, 40)}

# Only edges.jpg shows a set's pictures.
FIGURES = {
    "edges.jpg": "Edge maps, shown as 1 − G: the label's formula on the input and on the brightened input, Edge-Net's "
    "output, and the label.",
    "blocks.png": "Edge-Net's loss and PSNR against its number of blocks, each trained for the same short time.",
    "solvers.png": "AMA, ADMM and Algorithm 1 on the same crops, as means for each set. The anisotropic energy is a "
    "different one. The last panel has the PSNR of whole pictures, as the two methods run.",
    "parameters.png": "PSNR and NIQE of paper over α and β: the coarse sweeps, then the surface.",
    "parameters_released.png": "The same for released, on central crops.",
    "inertia.png": "Each inertia weight alone in paper, on one crop, until 1% of the energy gap is left. The rows "
    "differ in the step size τ: by Assumption 3, by the formula of the paper's experiments, and held at that formula's "
    "value for zero weights.",
    "convergence.png": "Lemma 1's Θ and the length of the steps, with a converged prox.",
}
