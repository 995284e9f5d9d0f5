# By layout and file, the values of earlier releases where today's differ.
# `eibalm init --upgrade` replaces only these. `python -m benchmarks.release` writes this file.
layout 1:
  conf/datasets.yaml:
    authors:
      origin: github.com/Huang-chao-yan/EiBALM-LLIE (fivek/input as low, fivek/gt as high)
      source:
        url: https://raw.githubusercontent.com/Huang-chao-yan/EiBALM-LLIE/b90247f285ed0cbbd9d6014cbab0fb645eebf614/fivek
        files: [input/0463.png, input/1185.png, gt/0463.png, gt/1185.png]
    fusion: {origin: 'the test images of RetinexNet, by Wei et al.'}
  conf/profile/cpu.yaml:
    train: {blocks: 3, batches: 1000, patch_size: 40, learning_rate: 0.003}
    train_plus: {width: 32, epochs: 30, batches: 1000, learning_rate: 0.0015}
    studies:
      images: 5
      iterations: 2000
      blocks: [1, 2, 4, 6]
      block_epochs: 4
      block_batches: 300
      grid_images: 2
      coarse: 20
      grid: 20
  conf/profile/demo.yaml:
    studies: {coarse: 4}
  conf/profile/paper.yaml:
    train_plus: {width: 32, epochs: 30, batches: 1000, learning_rate: 0.0015}
    studies: {grid_images: 15}
  conf/solver/plus.yaml: {name: plus, kind: plus, model: paper, tv: isotropic, beta: 1.0, iterations: 60, inner_steps: 2,
    constrained: false}
  data/README.md: 'Put datasets here, as folders or as the archives that you downloaded: `data/LOL/`, `data/LSRW.zip`.

    Other methods'' outputs go in `data/peers/<method>/<dataset>/`, and the metrics'' model files in

    `data/metric-models/<metric>/`. The next `dvc repro` picks them up. Git ignores all but this file.

    '
  dvc.yaml:
    stages:
      locate:
        deps: [src/eibalm/stages/locate.py]
        outs:
        - work/links/state.json: {cache: false}
      fetch_training:
        deps: &id001 [work/links/state.json, work/links/data, data, conf/datasets.yaml, conf/paper.yaml, src/eibalm/stages/fetch.py,
          src/eibalm/datasets, src/eibalm/photos, src/eibalm/download.py]
        params:
        - fetch
        - label
        - conf/profile/${profile}.yaml: [label]
        outs: ['work/${profile}/data/training']
      fetch:
        do:
          deps: *id001
          outs: ['work/${profile}/data/${item}', 'work/${profile}/peers/${item}']
      fetch_models:
        deps: [work/links/state.json, work/links/data, work/links/models, data, src/eibalm/stages/fetch_models.py, src/eibalm/metrics/models.py]
        params: [evaluate, studies.enabled]
        outs: ['work/${profile}/metric-models']
      label:
        deps: ['work/${profile}/data/training', src/eibalm/stages/label.py, src/eibalm/edgenet/labels.py, src/eibalm/retinex/operators.py,
          src/eibalm/datasets/scenes.py, src/eibalm/photos]
        params:
        - label
        - conf/profile/${profile}.yaml: [label]
      train:
        deps: ['work/${profile}/data/training', 'work/${profile}/labels', src/eibalm/stages/train.py, src/eibalm/stages/training.py,
          src/eibalm/edgenet, src/eibalm/learning, src/eibalm/weights/edgenet.safetensors]
        params:
        - train
        - conf/profile/${profile}.yaml: [train]
      train_plus:
        deps: ['work/${profile}/data/training', 'work/${profile}/labels', 'work/${profile}/edgenet', conf/solver/plus.yaml,
          src/eibalm/stages/train_plus.py, src/eibalm/stages/training.py, src/eibalm/plus, src/eibalm/learning, src/eibalm/retinex,
          src/eibalm/datasets/degrade.py, src/eibalm/weights/plus.safetensors]
        params:
        - train_plus
        - conf/profile/${profile}.yaml: [train_plus]
      enhance:
        do:
          deps: ['work/${profile}/data/${item}', 'work/${profile}/edgenet', 'work/${profile}/plus', conf/solver, src/eibalm/stages/enhance.py,
            src/eibalm/stages/columns.py, src/eibalm/runs/outputs.py, src/eibalm/methods, src/eibalm/retinex, src/eibalm/optim,
            src/eibalm/edgenet, src/eibalm/plus, src/eibalm/learning, src/eibalm/photos]
      evaluate:
        do:
          deps: ['work/${profile}/data/${item}', 'work/${profile}/enhanced/${item}', 'work/${profile}/peers/${item}', 'work/${profile}/metric-models',
            src/eibalm/stages/evaluate.py, src/eibalm/metrics, src/eibalm/runs/scores.py, src/eibalm/report/pictures.py, src/eibalm/photos]
          params: [evaluate]
      study_edges:
        deps: ['work/${profile}/data/${datasets[0]}', 'work/${profile}/edgenet', src/eibalm/stages/study_edges.py, src/eibalm/stages/studying.py,
          src/eibalm/edgenet, src/eibalm/methods/priors.py, src/eibalm/report/pictures.py]
      study_blocks:
        deps: ['work/${profile}/data/training', 'work/${profile}/labels', src/eibalm/stages/study_blocks.py, src/eibalm/stages/train.py,
          src/eibalm/stages/training.py, src/eibalm/edgenet, src/eibalm/learning, src/eibalm/studies/plots.py]
        params:
        - train
        - studies.enabled
        - studies.blocks
        - studies.block_epochs
        - studies.block_batches
        - conf/profile/${profile}.yaml: [train, studies]
      study_solvers:
        deps: ['work/${profile}/data/${datasets[0]}', 'work/${profile}/data/training', 'work/${profile}/labels', 'work/${profile}/edgenet',
          conf/solver/paper.yaml, src/eibalm/stages/study_solvers.py, src/eibalm/stages/studying.py, src/eibalm/studies, src/eibalm/methods,
          src/eibalm/retinex, src/eibalm/optim, src/eibalm/edgenet]
        params:
        - precision
        - studies.enabled
        - studies.images
        - studies.crop
        - studies.iterations
        - studies.trials
        - conf/profile/${profile}.yaml: [studies]
      study_parameters:
        deps: ['work/${profile}/data/${datasets[0]}', 'work/${profile}/edgenet', 'work/${profile}/metric-models', conf/solver/paper.yaml,
          src/eibalm/stages/study_parameters.py, src/eibalm/stages/studying.py, src/eibalm/studies, src/eibalm/methods, src/eibalm/retinex,
          src/eibalm/optim, src/eibalm/edgenet, src/eibalm/metrics]
        params:
        - precision
        - studies.enabled
        - studies.coarse
        - studies.grid
        - studies.grid_images
        - conf/profile/${profile}.yaml: [studies]
      report:
        deps: ['work/${profile}/data', 'work/${profile}/enhanced', 'work/${profile}/scores', 'work/${profile}/studies', 'work/${profile}/edgenet',
          'work/${profile}/plus', conf/paper.yaml, conf/solver, src/eibalm/stages/report.py, src/eibalm/report, src/eibalm/quoted.py]
        params: [datasets, solver, edge, enhance]
    plots:
    - Energy of the method under study:
        x: iteration
        y: {'reports/${profile}/curves/energy.csv': energy}
    - Training of Edge-Net:
        x: epoch
        y:
          reports/${profile}/curves/training.csv: [train_loss, val_loss]
        y_label: L1
    - Energy by solver:
        x: iteration
        y:
          reports/${profile}/curves/solvers.csv: [AMA, ADMM, ours]
        y_label: energy
    - PSNR over alpha:
        x: alpha
        y: {'reports/${profile}/curves/alpha.csv': psnr}
  params.yaml:
    enhance:
      methods: [paper, paper_anis, swapped, plus, gamma, clahe]
layout 2:
  conf/datasets.yaml:
    authors:
      origin: github.com/Huang-chao-yan/EiBALM-LLIE (fivek/input as low, fivek/gt as high, fivek_res as result)
      source:
        url: https://raw.githubusercontent.com/Huang-chao-yan/EiBALM-LLIE/b90247f285ed0cbbd9d6014cbab0fb645eebf614
        files: {low/0463.png: fivek/input/0463.png, low/1185.png: fivek/input/1185.png, high/0463.png: fivek/gt/0463.png,
          high/1185.png: fivek/gt/1185.png, result/0463.png: fivek_res/0463_17.8554_0.8364.png, result/1185.png: fivek_res/1185_21.6493_0.9012.png}
  conf/profile/cpu.yaml:
    train_plus: {epochs: 12, batches: 2500, thumbnails: 24}
    enhance:
      rivals: [efinet, uretinex, zero_dce]
    studies:
      iterations: 2000
      blocks: [1, 2, 4, 6]
      block_batches: 400
      block_seeds: 3
      grid_images: 8
      coarse: 20
      grid: 8
  conf/profile/demo.yaml:
    studies: {coarse: 4}
  conf/profile/paper.yaml:
    train_plus: {epochs: 12, batches: 2500, thumbnails: 24}
    enhance:
      rivals: [efinet, uretinex, zero_dce]
  dvc.yaml:
    stages:
      label:
        params:
        - label
        - conf/profile/${profile}.yaml: [label]
      train:
        params:
        - label
        - train
        - conf/profile/${profile}.yaml: [train]
      train_plus:
        params:
        - label
        - train_plus
        - conf/profile/${profile}.yaml: [train_plus]
      study_edges:
        deps: [work/stamps/study_edges.json, 'work/${profile}/data/${datasets[0]}', 'work/${profile}/data/training', 'work/${profile}/edgenet']
      study_blocks:
        params:
        - label
        - train
        - studies
        - conf/profile/${profile}.yaml: [train, studies]
      study_solvers:
        deps: [work/stamps/study_solvers.json, 'work/${profile}/data/${datasets[0]}', 'work/${profile}/data/training', 'work/${profile}/labels',
          'work/${profile}/edgenet', conf/solver/paper.yaml]
        params:
        - precision
        - studies.enabled
        - studies.images
        - studies.crop
        - studies.iterations
        - studies.trials
        - conf/profile/${profile}.yaml: [studies]
      study_parameters:
        params:
        - datasets
        - precision
        - studies
        - conf/profile/${profile}.yaml: [studies]
      report:
        deps: [work/stamps/report.json, 'work/${profile}/data', 'work/${profile}/enhanced', 'work/${profile}/peers', 'work/${profile}/scores',
          'work/${profile}/studies', 'work/${profile}/edgenet', 'work/${profile}/plus', conf/paper.yaml, conf/solver]
        params: [datasets, solver, edge, enhance]
    plots:
    - Energy of the method under study:
        x: iteration
        y: {'reports/${profile}/curves/energy.csv': energy}
    - Training of Edge-Net:
        x: epoch
        y:
          reports/${profile}/curves/training.csv: [train_loss, val_loss]
        y_label: L1
    - Energy by solver:
        x: iteration
        y:
          reports/${profile}/curves/solvers.csv: [AMA, ADMM, ours]
        y_label: energy
    - PSNR over alpha:
        x: alpha
        y: {'reports/${profile}/curves/alpha.csv': psnr}
  params.yaml:
    enhance:
      methods: [paper, paper_anis, recovered, swapped, plus, gamma, clahe]
