# The real study on a laptop. The two trainings are the recipes of the shipped weights.
datasets: [lol, fivek, fivek_sample, lsrw, syd, realblur15, authors, dicm, lime, mef, fusion, npe]
label: {dataset: lol_train}
train:
  weights: trained
  width: 8
  blocks: 2
  scale: 2
  normalise: true
  epochs: 20
  batches: 2000
  batch_size: 16
  patch_size: 48
  learning_rate: 0.004
  precision: float32
train_plus:
  weights: shipped  # `trained` adds up to an hour
  width: 24
  epochs: 8
  batches: 3600
  batch_size: 8
  patch_size: 64
  thumbnails: 32
  learning_rate: 0.002
  precision: auto
  well_lit: [bsds500, kodak]
  brackets: [sice_brackets]
  keep_test: true
enhance:
  rivals: [efinet, bread, uretinex, zero_dce, qspe]
studies:
  images: 8
  crop: 128
  iterations: 1200
  trials: 12
  blocks: [2, 4, 6, 8]
  block_epochs: 2
  block_batches: 200
  block_seeds: 1
  grid_images: 17
  grid_sets: [authors]
  coarse: 5
  grid: 6
