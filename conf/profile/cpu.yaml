# The real study on a laptop. The two trainings are the recipes of the shipped weights.
datasets: [lol, fivek, lsrw, syd, realblur15, authors, dicm, lime, mef, fusion, npe]
label: {dataset: lol_train}
train:
  weights: trained
  width: 8
  blocks: 3
  normalise: true
  epochs: 20
  batches: 1000
  batch_size: 16
  patch_size: 40
  learning_rate: 0.003
train_plus:
  weights: shipped  # `trained` adds an hour, or several without bfloat16
  width: 32
  epochs: 30
  batches: 1000
  batch_size: 8
  patch_size: 64
  learning_rate: 0.0015
studies:
  images: 5
  crop: 128
  iterations: 2000
  trials: 12
  blocks: [1, 2, 4, 6]
  block_epochs: 4
  block_batches: 300
  grid_images: 2
  coarse: 20
  grid: 20
