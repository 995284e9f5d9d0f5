"""Opening MLflow's store: mlflow.db, or wherever MLFLOW_TRACKING_URI says."""

import logging
import os
import shlex
import socket
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlsplit

import psutil
from filelock import FileLock

from eibalm.base.errors import UserError
from eibalm.base.locations import home
from eibalm.legacy.stray_runs import recover_stray
from eibalm.tracking.moved import follow_move

if TYPE_CHECKING:
    from mlflow import MlflowClient

EXPERIMENT = "eibalm"
DESCRIPTION = (
    "For the runs, click **Model training** at the top left, then **Runs**. "
    "The address that `eibalm ui` prints shows their scores."
)
SQLITE = "sqlite:///"
DATABASE_PORTS = {"postgresql": 5432, "mysql": 3306, "mssql": 1433}
TO_CONNECT, TO_ANSWER = 10, 60  # seconds


def tracking_uri() -> str:
    uri = os.environ.get("MLFLOW_TRACKING_URI") or f"{SQLITE}mlflow.db"
    if not (database := database_file(uri)):
        return uri
    # SQLAlchemy ends the path at a question mark, and decodes it.
    path = str((home() / database).resolve()).replace("%", "%25").replace("?", "%3F")
    return SQLITE + path + "".join(uri.partition("?")[1:])


def database_file(uri: str) -> Path | None:
    return Path(unquote(uri.removeprefix(SQLITE).partition("?")[0])) if uri.startswith(SQLITE) else None


def without_password(uri: str) -> str:
    password = urlsplit(uri).password
    return uri.replace(f":{password}@", ":PASSWORD@") if password else uri


def check_store() -> None:
    """Fail soon: MLflow's client would retry a dead server for minutes. Any other address is MLflow's to judge."""
    uri = tracking_uri()
    try:
        address = urlsplit(uri)
        port = address.port or DATABASE_PORTS.get(address.scheme.partition("+")[0])
    except ValueError as error:
        raise UserError(f"MLFLOW_TRACKING_URI is not an address ({error}). Correct it or unset it.") from None
    is_folder = address.scheme in ("", "file") and uri not in ("databricks", "databricks-uc", "uc")
    if is_folder and os.environ.get("MLFLOW_ALLOW_FILE_STORE", "").lower() not in ("true", "1"):
        raise UserError(
            f"MLFLOW_TRACKING_URI is the folder {uri}, which MLflow refuses. Use sqlite:///FILE or a server."
        )
    if address.scheme in ("http", "https"):
        answers = _server_answers(uri)
    elif address.scheme.partition("+")[0] in DATABASE_PORTS and address.hostname and port:
        answers = port_is_open(address.hostname, port)
    else:
        return
    if not answers:
        host = address.netloc.rpartition("@")[2]
        raise UserError(f"the MLflow store at {host} does not answer. Start it, or unset MLFLOW_TRACKING_URI.")


def _server_answers(uri: str) -> bool:
    import requests

    try:
        # Any answer below 500 will do: credentials and certificates are MLflow's business.
        return requests.get(f"{uri.rstrip('/')}/health", timeout=(TO_CONNECT, TO_ANSWER)).status_code < 500
    except requests.RequestException as error:
        return isinstance(error, requests.exceptions.SSLError)


def port_is_open(host: str, port: int) -> bool:
    try:
        socket.create_connection((host, port), TO_CONNECT).close()
    except OSError:
        return False
    return True


@cache
def connect(uri: str) -> tuple["MlflowClient", str]:
    """The client, and the experiment's id."""
    check_store()
    from mlflow import MlflowClient
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    logging.getLogger("mlflow").setLevel(logging.WARNING)
    logging.getLogger("alembic").setLevel(logging.WARNING)
    database = database_file(uri)
    # Processes that create one database at the same time crash.
    with FileLock(f"{database or home() / 'mlflow.db'}.lock"):
        try:
            if database:
                recover_stray(database)
            client = MlflowClient(uri)
            if database:
                follow_move(database, EXPERIMENT)
            experiment = _experiment(client, uri)
        except ImportError as error:
            raise UserError(f"MLflow needs {error.name} for this MLFLOW_TRACKING_URI. Install it with pip.") from None
        except (MlflowException, SQLAlchemyError) as error:
            cause = " ".join(str(error).replace(uri, without_password(uri)).split())[:400].rstrip(".")
            raise UserError(f"MLflow cannot open its store: {cause}. Check MLFLOW_TRACKING_URI.") from None
    _fail_dead_runs(client, experiment)
    return client, experiment


def _experiment(client: "MlflowClient", uri: str) -> str:
    from mlflow.exceptions import MlflowException

    name = os.environ.get("MLFLOW_EXPERIMENT_NAME") if uri.startswith("databricks") else None  # a workspace path there
    name, database = name or EXPERIMENT, database_file(uri)
    if not client.get_experiment_by_name(name):
        try:
            client.create_experiment(name, database.with_name("mlruns").as_uri() if database else None)
        except MlflowException as error:
            if error.error_code != "RESOURCE_ALREADY_EXISTS":  # a job on another machine was first
                raise
    experiment = client.get_experiment_by_name(name)
    assert experiment is not None
    if experiment.lifecycle_stage == "deleted":
        start, number = f"MLFLOW_TRACKING_URI={shlex.quote(without_password(uri))} mlflow", experiment.experiment_id
        purge = f"--backend-store-uri {shlex.quote(without_password(uri))} " if not uri.startswith("http") else ""
        erase = f", or erase it with `{start} gc {purge}--experiment-ids {number}`" if purge else ""
        restore = f"Restore it with `{start} experiments restore --experiment-id {number}`"
        raise UserError(f"the MLflow experiment '{name}' was deleted. {restore}{erase}.")
    tags = {"mlflow.note.content": DESCRIPTION, "mlflow.experimentKind": "custom_model_development"}
    for key, value in tags.items():
        if key not in experiment.tags:
            client.set_experiment_tag(experiment.experiment_id, key, value)
    return str(experiment.experiment_id)


def _fail_dead_runs(client: "MlflowClient", experiment: str) -> None:
    """A killed process cannot close its run, so the next one on its host does."""
    running = f"attributes.status = 'RUNNING' and tags.host = '{socket.gethostname()}'"
    for run in client.search_runs([experiment], running):
        if not psutil.pid_exists(int(run.data.tags["pid"])):
            client.set_terminated(run.info.run_id, "FAILED")
