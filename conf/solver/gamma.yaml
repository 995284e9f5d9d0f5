# Baseline: the stretch and the gamma correction, with no solver.
name: gamma
kind: retinex
model: paper
tv: isotropic
beta: 5.0
iterations: 0
inner_steps: 2
constrained: true
