# Each stage depends on the library files that it runs, and on the keys of params.yaml that it reads.
# work/links holds links to EIBALM_DATA and to the user's cache, so that a file put there is noticed.
stages:
  locate:
    cmd: python -m eibalm.stages locate
    deps: [src/eibalm/stages/locate.py]
    params: [profile]
    outs:
      - work/links/state.json: {cache: false}

  fetch_training:
    cmd: python -m eibalm.stages fetch
    deps: &fetch_deps [work/links/state.json, work/links/data, data, conf/datasets.yaml, conf/paper.yaml,
      src/eibalm/stages/fetch.py, src/eibalm/datasets, src/eibalm/photos, src/eibalm/download.py]
    params: [fetch, label, "conf/profile/${profile}.yaml": [label]]
    outs: ["work/${profile}/data/training"]

  fetch:
    foreach: ${datasets}
    do:
      cmd: python -m eibalm.stages fetch ${item}
      deps: *fetch_deps
      params: [fetch]
      outs: ["work/${profile}/data/${item}", "work/${profile}/peers/${item}"]

  fetch_models:
    cmd: python -m eibalm.stages fetch_models
    deps: [work/links/state.json, work/links/data, work/links/models, data, src/eibalm/stages/fetch_models.py,
      src/eibalm/metrics/models.py]
    params: [evaluate, studies.enabled]
    outs: ["work/${profile}/metric-models"]

  label:
    cmd: python -m eibalm.stages label
    deps: ["work/${profile}/data/training", src/eibalm/stages/label.py, src/eibalm/edgenet/labels.py,
      src/eibalm/retinex/operators.py, src/eibalm/datasets/scenes.py, src/eibalm/photos]
    params: [label, "conf/profile/${profile}.yaml": [label]]
    outs: ["work/${profile}/labels"]

  train:
    cmd: python -m eibalm.stages train
    deps: ["work/${profile}/data/training", "work/${profile}/labels", src/eibalm/stages/train.py,
      src/eibalm/stages/training.py, src/eibalm/edgenet, src/eibalm/learning, src/eibalm/weights/edgenet.safetensors]
    params: [train, "conf/profile/${profile}.yaml": [train]]
    outs: ["work/${profile}/edgenet"]

  train_plus:
    cmd: python -m eibalm.stages train_plus
    deps: ["work/${profile}/data/training", "work/${profile}/labels", "work/${profile}/edgenet", conf/solver/plus.yaml,
      src/eibalm/stages/train_plus.py, src/eibalm/stages/training.py, src/eibalm/plus, src/eibalm/learning,
      src/eibalm/retinex, src/eibalm/datasets/degrade.py, src/eibalm/weights/plus.safetensors]
    params: [train_plus, "conf/profile/${profile}.yaml": [train_plus]]
    outs: ["work/${profile}/plus"]

  enhance:
    foreach: ${datasets}
    do:
      cmd: python -m eibalm.stages enhance ${item}
      deps: ["work/${profile}/data/${item}", "work/${profile}/edgenet", "work/${profile}/plus", conf/solver,
        src/eibalm/stages/enhance.py, src/eibalm/stages/columns.py, src/eibalm/runs/outputs.py, src/eibalm/methods,
        src/eibalm/retinex, src/eibalm/optim, src/eibalm/edgenet, src/eibalm/plus, src/eibalm/learning, src/eibalm/photos]
      params: [solver, edge, precision, enhance]
      outs: ["work/${profile}/enhanced/${item}"]

  evaluate:
    foreach: ${datasets}
    do:
      cmd: python -m eibalm.stages evaluate ${item}
      deps: ["work/${profile}/data/${item}", "work/${profile}/enhanced/${item}", "work/${profile}/peers/${item}",
        "work/${profile}/metric-models", src/eibalm/stages/evaluate.py, src/eibalm/metrics, src/eibalm/runs/scores.py,
        src/eibalm/report/pictures.py, src/eibalm/photos]
      params: [evaluate]
      outs: ["work/${profile}/scores/${item}"]

  study_edges:
    cmd: python -m eibalm.stages study_edges
    deps: ["work/${profile}/data/${datasets[0]}", "work/${profile}/edgenet", src/eibalm/stages/study_edges.py,
      src/eibalm/stages/studying.py, src/eibalm/edgenet, src/eibalm/methods/priors.py, src/eibalm/report/pictures.py]
    params: [studies.enabled, precision]
    outs: ["work/${profile}/studies/edges"]

  study_blocks:
    cmd: python -m eibalm.stages study_blocks
    deps: ["work/${profile}/data/training", "work/${profile}/labels", src/eibalm/stages/study_blocks.py,
      src/eibalm/stages/train.py, src/eibalm/stages/training.py, src/eibalm/edgenet, src/eibalm/learning,
      src/eibalm/studies/plots.py]
    params: [train, studies.enabled, studies.blocks, studies.block_epochs, studies.block_batches,
      "conf/profile/${profile}.yaml": [train, studies]]
    outs: ["work/${profile}/studies/blocks"]

  study_solvers:
    cmd: python -m eibalm.stages study_solvers
    deps: ["work/${profile}/data/${datasets[0]}", "work/${profile}/data/training", "work/${profile}/labels",
      "work/${profile}/edgenet", conf/solver/paper.yaml, src/eibalm/stages/study_solvers.py, src/eibalm/stages/studying.py,
      src/eibalm/studies, src/eibalm/methods, src/eibalm/retinex, src/eibalm/optim, src/eibalm/edgenet]
    params: [precision, studies.enabled, studies.images, studies.crop, studies.iterations, studies.trials,
      "conf/profile/${profile}.yaml": [studies]]
    outs: ["work/${profile}/studies/solvers"]

  study_parameters:
    cmd: python -m eibalm.stages study_parameters
    deps: ["work/${profile}/data/${datasets[0]}", "work/${profile}/edgenet", "work/${profile}/metric-models",
      conf/solver/paper.yaml, src/eibalm/stages/study_parameters.py, src/eibalm/stages/studying.py, src/eibalm/studies,
      src/eibalm/methods, src/eibalm/retinex, src/eibalm/optim, src/eibalm/edgenet, src/eibalm/metrics]
    params: [precision, studies.enabled, studies.coarse, studies.grid, studies.grid_images,
      "conf/profile/${profile}.yaml": [studies]]
    outs: ["work/${profile}/studies/parameters"]

  report:
    cmd: python -m eibalm.stages report
    deps: ["work/${profile}/data", "work/${profile}/enhanced", "work/${profile}/scores", "work/${profile}/studies",
      "work/${profile}/edgenet", "work/${profile}/plus", conf/paper.yaml, conf/solver, src/eibalm/stages/report.py,
      src/eibalm/report, src/eibalm/quoted.py]
    params: [datasets, solver, edge, enhance]
    outs: ["reports/${profile}"]

metrics: ["reports/${profile}/metrics.json"]

plots:
  - Energy of the method under study:
      x: iteration
      y: {"reports/${profile}/curves/energy.csv": energy}
  - Training of Edge-Net:
      x: epoch
      y: {"reports/${profile}/curves/training.csv": [train_loss, val_loss]}
      y_label: L1
  - Energy by solver:
      x: iteration
      y: {"reports/${profile}/curves/solvers.csv": [AMA, ADMM, ours]}
      y_label: energy
  - PSNR over alpha:
      x: alpha
      y: {"reports/${profile}/curves/alpha.csv": psnr}
