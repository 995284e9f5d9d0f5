# The printed model with its two regularisers exchanged. beta and iterations were fitted to the authors' images.
name: swapped
kind: retinex
model: swapped
tv: isotropic
beta: 1.0
iterations: 80
inner_steps: 2
constrained: true
