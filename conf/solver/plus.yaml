# Our extension, which is not in the paper. Its networks were trained with these values.
name: plus
kind: plus
model: paper
tv: isotropic
beta: 1.0
iterations: 60
inner_steps: 2
constrained: false
