"""Laying out MLflow's tables takes longer than a small sweep, so the tests copy them."""

import tempfile
from functools import cache
from pathlib import Path


def lay_out_mlflow():
    Path("mlflow.db").write_bytes(_empty_database())


@cache
def _empty_database():
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory() as folder:
        MlflowClient(f"sqlite:///{folder}/mlflow.db")
        return Path(folder, "mlflow.db").read_bytes()
