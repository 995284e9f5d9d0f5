# @package _global_
# Our extension, which is not in the paper. Its networks were trained with these values.
edge: auto  # the prior that the weights were trained with: none, for the shipped ones
solver:
  name: plus
  kind: plus
  model: paper
  tv: isotropic
  beta: 1.0
  iterations: 60
  inner_steps: 2
  constrained: false
