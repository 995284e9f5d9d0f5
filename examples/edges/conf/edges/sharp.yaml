# An edge prior, chosen with edge=sharp. The pipeline trains it on the edge labels.
folder: edge_net
call: {_target_: edges.Edges, width: 8}
train: {epochs: 4, batches: 100, batch_size: 8, patch_size: 48, learning_rate: 0.003, seed: 0}
