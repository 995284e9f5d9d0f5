"""The studies' figures, with their captions."""

FIGURES = {
    "edges.jpg": "Edge maps, shown as 1 − G: the label's formula on the input, Edge-Net's output, and the label.",
    "blocks.png": "Edge-Net's loss and PSNR against its number of blocks, each trained for the same short time.",
    "solvers.png": "AMA, ADMM and Algorithm 1 on the same crops, as means. The anisotropic energy is a different one.",
    "parameters.png": "PSNR and NIQE over α and β: the coarse sweeps, then the surface.",
    "inertia.png": "Each inertia weight alone: above with Assumption 3's step sizes, and below with τ held.",
    "convergence.png": "Lemma 1's Θ and the length of the steps, with a converged prox.",
}
