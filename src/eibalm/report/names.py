"""How methods and figures are named to a reader."""

NOTES = {"plus": "our extension", "swapped": "inferred"}

FIGURES = {
    "edges.jpg": "Edge maps, shown as 1 − G: the label's formula on the input, Edge-Net's output, and the label.",
    "blocks.png": "Edge-Net's loss and PSNR against its number of blocks, each trained for the same short time.",
    "solvers.png": "AMA, ADMM and Algorithm 1 on the same crops, as means. The anisotropic energy is a different one.",
    "parameters.png": "PSNR and NIQE over α and β: the coarse sweeps, then the surface.",
    "inertia.png": "Each inertia weight alone, with the step size from Assumption 3.",
    "convergence.png": "Lemma 1's Θ and the length of the steps, with a converged prox.",
}


def method_label(name: str) -> str:
    if name.endswith("_oracle"):
        return f"{name} (reads the reference)"
    return f"{name} ({NOTES[name]})" if name in NOTES else name
