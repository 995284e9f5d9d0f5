kind: python
folder: network
call: {_target_: small_net.Net, width: 16}
multiple_of: 2
train: {epochs: 5, batches: 200, batch_size: 8, patch_size: 64, learning_rate: 0.003, seed: 0}
