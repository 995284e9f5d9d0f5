# The model as the paper prints it. In a sweep, a key that a preset does not set comes from params.yaml.
# While params.yaml's solver has this name, the pipeline takes this column from there.
name: paper
kind: retinex
model: paper
tv: isotropic
beta: 5.0
iterations: 300
inner_steps: 2
constrained: true
