# The printed model with anisotropic TV: the paper's Ours_anis.
name: paper_anis
kind: retinex
model: paper
tv: anisotropic
beta: 5.0
iterations: 300
inner_steps: 2
constrained: true
