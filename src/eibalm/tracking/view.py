"""The saved view that `eibalm ui` opens: the runs with their method, set, differing settings and main metrics."""

import json

from eibalm.tracking.connection import connect, tracking_uri

KEY = "eibalm"
MAIN_METRICS = ("psnr", "ssim", "niqe")
MOST_SETTINGS = 4
NAMING = ("method", "dataset", "solver.name", "solver.kind", "shard", "shards")


def save_view() -> str:
    """Returns the page's address, less the server's."""
    client, experiment = connect(tracking_uri())
    runs = client.search_runs([experiment], "tags.kind = 'solver'")
    logged = list(dict.fromkeys(metric for run in runs for metric in run.data.metrics))
    metrics = [metric for metric in MAIN_METRICS if metric in logged] or logged[:3] or list(MAIN_METRICS)
    # The runs in an older store have no `method`.
    method = "method" if all("method" in run.data.params for run in runs) else "solver.name"
    params = [method, "dataset", *_differing([run.data.params for run in runs])[:MOST_SETTINGS]]
    view = {
        "selectedColumns": [*(f"params.`{key}`" for key in params), *(f"metrics.`{key}`" for key in metrics)],
        # In any order but the date's, a sweep's runs are not folded under their parent.
        "orderByKey": f"metrics.`{metrics[0]}`",
        "orderByAsc": metrics[0] == "niqe",
    }
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{KEY}", json.dumps(view))
    return f"#/experiments/{experiment}/runs?workflowType=machine_learning&viewStateShareKey={KEY}"


def _differing(runs: list[dict[str, str]]) -> list[str]:
    """The settings that differ among the runs of one method, those of the latest runs first."""
    first: dict[str | None, dict[str, str]] = {}
    found = []
    for params in runs:
        others = first.setdefault(params.get("method"), params)
        found += [key for key, value in params.items() if others.get(key, value) != value and key not in NAMING]
    return list(dict.fromkeys(found))
