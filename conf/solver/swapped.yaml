# The two regularisers exchanged. This model is an inference from the authors' three published images,
# and beta and iterations were fitted to those images.
name: swapped
kind: retinex
model: swapped
tv: isotropic
beta: 1.0
iterations: 80
inner_steps: 2
constrained: true
