# By file, the values that earlier releases gave where today's differ. `eibalm init --upgrade` replaces only these.
params.yaml:
  enhance: {methods: [paper, paper_anis, swapped, plus, gamma, clahe]}
conf/datasets.yaml:
  authors:
    origin: github.com/Huang-chao-yan/EiBALM-LLIE (fivek/input as low, fivek/gt as high)
    source:
      url: https://raw.githubusercontent.com/Huang-chao-yan/EiBALM-LLIE/b90247f285ed0cbbd9d6014cbab0fb645eebf614/fivek
      files: [input/0463.png, input/1185.png, gt/0463.png, gt/1185.png]
  fusion:
    origin: the test images of RetinexNet, by Wei et al.
conf/profile/cpu.yaml:
  train: {blocks: 3, batches: 1000, patch_size: 40, learning_rate: 0.003}
  train_plus: &plus {width: 32, epochs: 30, batches: 1000, learning_rate: 0.0015}
  studies: {images: 5, block_epochs: 4, block_batches: 300, grid_images: 2, grid: 20}
conf/profile/paper.yaml:
  train_plus: *plus
  studies: {grid_images: 15}
