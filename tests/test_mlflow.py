"""MLflow as a researcher sees it."""

import re
import shlex
import socket
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import QUICK, all_stages, cli, edit_params, mlflow_runs, refusal, shell

from benchmarks.ui_picture import served_ui
from eibalm.base.errors import UserError
from eibalm.tracking import connection


@pytest.mark.slow
def test_a_sweep_is_a_table_whose_runs_can_be_compared(project, page):
    cli("run", "solver.alpha=10,20,40", "evaluate.metrics=[psnr,ssim]", "hydra.sweep.dir=sweep", "+multirun")
    expected = dict(zip(("10.0", "20.0", "40.0"), pd.read_csv("sweep/summary.csv").psnr, strict=True))
    with served_ui(project) as (address, pid):
        page.goto(address)
        for alpha, psnr in expected.items():
            row = page.locator(".ag-row", has=page.get_by_text(alpha, exact=True)).first
            assert f"{psnr:.9f}"[:6] in row.inner_text()
            assert {"paper", "demo"} <= set(row.inner_text().split())
            if alpha != "20.0":
                page.locator(
                    f'.ag-row[row-index="{row.get_attribute("row-index")}"] input[type=checkbox]'
                ).first.check()
        page.get_by_role("button", name="Compare", exact=True).click()
        # In a narrow window MLflow scrolls its list of files out of the mouse's reach.
        page.get_by_text("before_edge_after-astronaut.png").first.dispatch_event("click")
        page.wait_for_function("[...document.images].filter((image) => image.naturalWidth == 3 * 288).length >= 2")
        processes = [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]
        assert sum(process.memory_info().rss for process in processes) < 700e6
        listening = [c.laddr.ip for process in processes for c in process.net_connections() if c.status == "LISTEN"]
        assert set(listening) == {"127.0.0.1"}
    assert not psutil.wait_procs(processes, timeout=60)[1]


def test_ui_names_a_missing_database_and_a_port_in_use(project, capsys):
    assert "dvc repro" in refusal(capsys, "ui")
    Path("mlflow.db").touch()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in refusal(capsys, "ui", "--port", taken.getsockname()[1])


def test_each_runs_command_gives_its_metrics_whatever_params_say_by_then(project, capsys):
    edit_params(
        {**QUICK, "datasets": ["demo"], "fetch.limit": 2, "enhance.methods": ["plus"], "solver.tolerance": 1e-9}
    )
    edit_params({"train.weights": "trained", "train.epochs": 1, "train.batches": 2, "evaluate.metrics": ["psnr"]})
    all_stages()
    runs = {run.data.params.get("method"): run for run in mlflow_runs()[1]}
    all_stages()
    assert len(mlflow_runs()[1]) == len(runs) == 4
    edit_params({"solver.gamma": 1.5, "edge": "classical", "fetch.limit": 1, "evaluate.metrics": ["ssim"]})
    Path("work/demo/edgenet/weights.safetensors").unlink()
    for method in ("paper", "plus", "input"):
        cli(*shlex.split(runs[method].data.tags["mlflow.note.content"].splitlines()[-1])[1:])
        assert f"{runs[method].data.metrics['psnr']:.4f}" in capsys.readouterr().out


def test_the_cures_for_a_deleted_experiment_work_as_printed(project):
    uri = connection.tracking_uri()
    for cure in (0, 1):
        client, experiment = connection.connect(uri)
        client.delete_experiment(experiment)
        connection.connect.cache_clear()
        with pytest.raises(UserError, match="was deleted") as error:
            connection.connect(uri)
        shell("sh", "-c", re.findall("`(.*?)`", str(error.value))[cure])
        assert connection.connect(uri)[0].get_experiment_by_name("eibalm").lifecycle_stage == "active"


@pytest.mark.parametrize("uri", ["databricks", "databricks://profile", "databricks-uc", "azureml://workspace"])
def test_other_addresses_are_left_to_mlflow(monkeypatch, uri):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", uri)
    connection.check_store()
    assert connection.tracking_uri() == uri


def test_a_folder_is_refused_and_a_slow_server_is_waited_for(server, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "./mlruns")
    with pytest.raises(UserError, match="folder"):
        connection.check_store()
    monkeypatch.setenv("MLFLOW_TRACKING_URI", server.url)
    server.files["/health"], server.faults = b"OK", [3.5]
    connection.check_store()
    assert server.requests == ["/health"]
