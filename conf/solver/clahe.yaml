# Baseline: scikit-image's contrast-limited adaptive histogram equalisation, on V.
name: clahe
kind: clahe
model: paper
tv: isotropic
beta: 5.0
iterations: 300
inner_steps: 2
constrained: true
