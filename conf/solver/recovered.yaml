# @package _global_
# The nearest that we come to the authors' three published images: swapped, with periodic borders and no edge prior.
# It is an inference from those images, and alpha, beta and iterations were fitted to them.
edge: none
solver:
  name: recovered
  kind: retinex
  model: swapped
  tv: isotropic
  borders: periodic
  alpha: 40.0
  beta: 0.1
  iterations: 70
  inner_steps: 2
  constrained: true
