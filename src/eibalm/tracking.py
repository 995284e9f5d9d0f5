"""MLflow runs: in mlflow.db, or wherever MLFLOW_TRACKING_URI says."""

import logging
import os
import socket
import subprocess
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import psutil
from filelock import FileLock

from eibalm.errors import UserError, describe

if TYPE_CHECKING:
    from mlflow import MlflowClient

EXPERIMENT = "eibalm"


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{Path('mlflow.db').resolve()}"


def check_store() -> None:
    """Fail in seconds. MLflow's client would retry a dead server for minutes."""
    uri = tracking_uri()
    address = urlsplit(uri)
    if address.scheme in ("", "file"):
        raise UserError(
            f"MLFLOW_TRACKING_URI is the folder {uri}, which MLflow refuses. Use sqlite:///FILE or a server."
        )
    if address.scheme in ("http", "https"):
        import requests

        try:
            # Any answer below 500 will do: credentials and certificates are MLflow's business.
            if requests.get(f"{uri.rstrip('/')}/health", timeout=3).status_code < 500:
                return
        except requests.exceptions.SSLError:
            return
        except requests.RequestException:
            pass
        host = address.netloc.rpartition("@")[2]
        raise UserError(f"the MLflow server at {host} does not answer. Start it, or unset MLFLOW_TRACKING_URI.")


@cache
def _connect(uri: str) -> tuple["MlflowClient", str]:
    check_store()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException

    logging.getLogger("mlflow").setLevel(logging.WARNING)
    logging.getLogger("alembic").setLevel(logging.WARNING)
    store = Path(uri.removeprefix("sqlite:///") if uri.startswith("sqlite:///") else "mlflow.db").resolve()
    # Processes that create one database, or one experiment, at the same time crash.
    with FileLock(f"{store}.lock"):
        try:
            client = MlflowClient(uri)
            experiment = client.get_experiment_by_name(EXPERIMENT)
            if experiment and experiment.lifecycle_stage == "deleted":
                raise UserError(f"the MLflow experiment '{EXPERIMENT}' was deleted. Restore it, or run `mlflow gc`.")
            artifacts = (store.parent / "mlruns").as_uri() if uri.startswith("sqlite") else None
            identifier = experiment.experiment_id if experiment else client.create_experiment(EXPERIMENT, artifacts)
        except MlflowException as error:
            raise UserError(
                f"MLflow cannot open its store: {error.message[:200]}. Check MLFLOW_TRACKING_URI."
            ) from None
    _fail_dead_runs(client, identifier)
    return client, identifier


def _fail_dead_runs(client: "MlflowClient", experiment: str) -> None:
    """A killed process cannot close its run, so the next one on its host does."""
    running = f"attributes.status = 'RUNNING' and tags.host = '{socket.gethostname()}'"
    for run in client.search_runs([experiment], running):
        if not psutil.pid_exists(int(run.data.tags["pid"])):
            client.set_terminated(run.info.run_id, "FAILED")


@dataclass(frozen=True)
class Run:
    client: "MlflowClient"
    id: str

    def log_params(self, params: Mapping[str, Any]) -> None:
        from mlflow.entities import Param

        self.client.log_batch(self.id, params=[Param(key, str(value)) for key, value in flatten(params).items()])

    def log_metrics(self, metrics: Mapping[str, float], step: int = 0) -> None:
        self.log_points((name, step, value) for name, value in metrics.items())

    def log_points(self, points: Iterable[tuple[str, int, float]]) -> None:
        """(name, step, value) in one batch: a call for each would cost 12 ms."""
        from mlflow.entities import Metric

        now = int(time.time() * 1000)
        self.client.log_batch(self.id, [Metric(name, float(value), now, int(step)) for name, step, value in points])

    def log_file(self, path: Path, folder: str | None = None) -> None:
        self.client.log_artifact(self.id, str(path), folder)

    def tag(self, name: str, value: str) -> None:
        self.client.set_tag(self.id, name, value)


@contextmanager
def tracked(name: str, params: Mapping[str, Any], tags: Mapping[str, str], parent: str | None = None) -> Iterator[Run]:
    """A run that ends as FINISHED, or as FAILED with the error as a tag."""
    client, experiment = _connect(tracking_uri())
    origin = {"host": socket.gethostname(), "pid": str(os.getpid()), **_git_tags()}
    if parent:
        origin["mlflow.parentRunId"] = parent
    run = Run(client, client.create_run(experiment, run_name=name, tags={**origin, **tags}).info.run_id)
    try:
        run.log_params(params)
        yield run
    except BaseException as error:
        with suppress(Exception):  # the first error is the one to report
            client.set_terminated(run.id, "KILLED" if isinstance(error, KeyboardInterrupt) else "FAILED")
            run.tag("error", describe(error)[:500] if isinstance(error, Exception) else repr(error))
        raise
    client.set_terminated(run.id)


def flatten(values: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    flat = {}
    for key, value in values.items():
        flat.update(flatten(value, f"{prefix}{key}.") if isinstance(value, Mapping) else {prefix + key: value})
    return flat


@cache
def _git_tags() -> dict[str, str]:
    try:
        commit, changes = (
            subprocess.run(["git", *command], capture_output=True, text=True, check=True).stdout.strip()
            for command in (["rev-parse", "HEAD"], ["status", "--porcelain", "--untracked-files=no"])
        )
    except (OSError, subprocess.CalledProcessError):
        return {"git_commit": "n/a: not a git checkout"}
    return {"mlflow.source.git.commit": commit, "git_commit": commit + "-dirty" * bool(changes)}
