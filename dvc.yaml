# `locate` always runs, and writes a stamp for each stage: its code and libraries, and the settings and files that the
# function `depends_on` in its module lists. So a stage's `deps` here are only that stamp and other stages' outputs.
# The fetched outputs persist, so that what `dvc pull` brought stays on a machine that has no other copy.
stages:
  locate:
    cmd: python -m eibalm.stages locate
    always_changed: true
    meta: {layout: 4}  # for `eibalm init --upgrade`
    params: [params.yaml: ]
    outs:
      - work/stamps: {cache: false}

  fetch_training:
    cmd: python -m eibalm.stages fetch
    deps: [work/stamps/fetch.json, work/stamps/training-set.json]
    outs:
      - work/${profile}/data/training: {persist: true}

  fetch:
    foreach: ${datasets}
    do:
      cmd: python -m eibalm.stages fetch ${item}
      deps: [work/stamps/fetch.json, "work/stamps/sets/${item}.json"]
      outs:
        - work/${profile}/data/${item}: {persist: true}
        - work/${profile}/peers/${item}: {persist: true}

  fetch_well_lit:
    cmd: python -m eibalm.stages fetch_well_lit
    deps: [work/stamps/fetch_well_lit.json]
    outs:
      - work/${profile}/well-lit: {persist: true}

  fetch_models:
    cmd: python -m eibalm.stages fetch_models
    deps: [work/stamps/fetch_models.json]
    outs:
      - work/${profile}/metric-models: {persist: true}

  fetch_rivals:
    cmd: python -m eibalm.stages fetch_rivals
    deps: [work/stamps/fetch_rivals.json]
    outs:
      - work/${profile}/rival-models: {persist: true}

  label:
    cmd: python -m eibalm.stages label
    deps: [work/stamps/label.json, "work/${profile}/data/training"]
    outs: ["work/${profile}/labels"]

  train:
    cmd: python -m eibalm.stages train
    deps: [work/stamps/train.json, "work/${profile}/data/training", "work/${profile}/labels"]
    outs: ["work/${profile}/edgenet"]

  train_plus:
    cmd: python -m eibalm.stages train_plus
    deps: [work/stamps/train_plus.json, "work/${profile}/data/training", "work/${profile}/labels",
      "work/${profile}/well-lit"]
    outs: ["work/${profile}/plus"]

  train_own:
    cmd: python -m eibalm.stages train_own
    deps: [work/stamps/train_own.json, "work/${profile}/data/training"]
    outs: ["work/${profile}/trained"]

  enhance:
    foreach: ${datasets}
    do:
      cmd: python -m eibalm.stages enhance ${item}
      deps: [work/stamps/enhance.json, "work/${profile}/data/${item}", "work/${profile}/edgenet", "work/${profile}/plus",
        "work/${profile}/trained", "work/${profile}/rival-models"]
      outs: ["work/${profile}/enhanced/${item}"]

  evaluate:
    foreach: ${datasets}
    do:
      cmd: python -m eibalm.stages evaluate ${item}
      deps: [work/stamps/evaluate.json, "work/${profile}/data/${item}", "work/${profile}/enhanced/${item}",
        "work/${profile}/peers/${item}", "work/${profile}/metric-models"]
      outs: ["work/${profile}/scores/${item}"]

  cost:
    cmd: python -m eibalm.stages cost
    deps: [work/stamps/cost.json, "work/${profile}/edgenet", "work/${profile}/plus", "work/${profile}/trained",
      "work/${profile}/rival-models"]
    outs: ["work/${profile}/cost"]

  study_edges:
    cmd: python -m eibalm.stages study_edges
    deps: [work/stamps/study_edges.json, "work/${profile}/data", "work/${profile}/labels", "work/${profile}/edgenet"]
    outs: ["work/${profile}/studies/edges"]

  study_solvers:
    cmd: python -m eibalm.stages study_solvers
    deps: [work/stamps/study_solvers.json, "work/${profile}/data", "work/${profile}/labels", "work/${profile}/edgenet"]
    outs: ["work/${profile}/studies/solvers"]

  study_parameters:
    cmd: python -m eibalm.stages study_parameters
    deps: [work/stamps/study_parameters.json, "work/${profile}/data", "work/${profile}/edgenet",
      "work/${profile}/metric-models"]
    outs: ["work/${profile}/studies/parameters"]

  study_program:
    cmd: python -m eibalm.stages study_program
    deps: [work/stamps/study_program.json, "work/${profile}/data", "work/${profile}/edgenet"]
    outs: ["work/${profile}/studies/program"]

  study_advice:
    cmd: python -m eibalm.stages study_advice
    deps: [work/stamps/study_advice.json, "work/${profile}/data", "work/${profile}/edgenet"]
    outs: ["work/${profile}/studies/advice"]

  # DVC keeps to this file's order where it can, so the longest study comes after all that it need not hold up.
  early_report:
    cmd: python -m eibalm.stages early_report
    deps: [work/stamps/early_report.json, "work/${profile}/data", "work/${profile}/enhanced", "work/${profile}/peers",
      "work/${profile}/scores", "work/${profile}/edgenet", "work/${profile}/plus", "work/${profile}/labels",
      "work/${profile}/cost", "work/${profile}/studies/edges", "work/${profile}/studies/solvers",
      "work/${profile}/studies/parameters", "work/${profile}/studies/program", "work/${profile}/studies/advice"]
    outs: ["work/${profile}/early-report"]

  study_blocks:
    cmd: python -m eibalm.stages study_blocks
    deps: [work/stamps/study_blocks.json, "work/${profile}/data/training", "work/${profile}/labels"]
    outs: ["work/${profile}/studies/blocks"]

  report:
    cmd: python -m eibalm.stages report
    deps: [work/stamps/report.json, "work/${profile}/data", "work/${profile}/enhanced", "work/${profile}/peers",
      "work/${profile}/scores", "work/${profile}/studies", "work/${profile}/edgenet", "work/${profile}/plus",
      "work/${profile}/labels", "work/${profile}/cost"]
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
      y: {"reports/${profile}/curves/solvers.csv": [AMA, ADMM, Algorithm 1]}
      y_label: energy
  - PSNR over alpha:
      x: alpha
      y: {"reports/${profile}/curves/alpha.csv": psnr}
