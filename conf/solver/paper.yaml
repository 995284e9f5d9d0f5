# The model as the paper prints it. Every preset sets the same keys, so one replaces another whole.
# While params.yaml's solver has this name, the pipeline takes this column from there.
name: paper
kind: retinex
model: paper
tv: isotropic
beta: 5.0
iterations: 300
inner_steps: 2
constrained: true
