# For a GPU: the paper's depth, schedule and grids, with the width, patches and batches of its source, SeaNet.
datasets: [lol, fivek, fivek_sample, lsrw, syd, realblur15, authors, dicm, lime, mef, fusion, npe]
label: {dataset: lol_train}
train:
  weights: trained
  width: 64
  blocks: 6
  normalise: false
  epochs: 600
  batches: 1000
  batch_size: 16
  patch_size: 48
  learning_rate: 0.0001
  schedule: halving
  halve_every: 200
  precision: float32
train_plus:
  weights: shipped
  width: 24
  epochs: 8
  batches: 3600
  batch_size: 8
  patch_size: 64
  thumbnails: 32
  learning_rate: 0.002
  precision: float32
  well_lit: [bsds500, kodak]
  brackets: [sice_brackets]
  keep_test: true
enhance:
  rivals: [efinet, bread, uretinex, zero_dce, qspe]
studies:
  images: 15
  crop: 256
  iterations: 2000
  trials: 12
  blocks: [1, 2, 4, 6, 8]
  block_epochs: 200
  block_batches: 1000
  block_seeds: 3
  grid_images: 17
  grid_sets: [authors]
  grid_crop: 1024
  coarse: 20
  grid: 20
