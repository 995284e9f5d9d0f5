# @package _global_
# A fast approximation of released: swapped, with periodic borders and no edge prior.
# alpha, beta and iterations were fitted to the authors' images.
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
