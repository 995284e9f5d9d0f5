# Every stage in three minutes, on photos that scikit-image ships. Never set beside the paper's figures.
datasets: [demo, demo_unpaired]
label: {dataset: demo_train}
train:
  weights: trained
  width: 4
  blocks: 2
  normalise: true
  epochs: 3
  batches: 80
  batch_size: 8
  patch_size: 32
  learning_rate: 0.006
train_plus:
  weights: shipped
  width: 8
  epochs: 2
  batches: 30
  batch_size: 4
  patch_size: 48
  learning_rate: 0.002
enhance:
  rivals: []  # most need a download
studies:
  images: 1
  crop: 48
  iterations: 600
  trials: 3
  blocks: [1, 2, 6]
  block_epochs: 2
  block_batches: 25
  grid_images: 1
  grid_crop: 48
  coarse: 3
  grid: 4
