"""Sweeps that fail, break off, come from a file, or are led by an optimiser."""

import math
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml
from empty_mlflow import lay_out_mlflow
from helpers import cli, edit_params, mlflow_runs, refusal, write_files
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.utils import JobReturn
from hypothesis import given
from hypothesis import strategies as st

from eibalm.base.locations import shipped_weights
from eibalm.commands.composing import Composer, register_params
from eibalm.commands.overrides import points_to_check, readable
from eibalm.methods.kinds import parse_solver
from eibalm.methods.presets import preset
from eibalm.runs import job
from eibalm.runs.points import Incomplete, Point, gather
from eibalm.runs.repeat import quoted
from eibalm.runs.sweep import merge
from eibalm.tracking.view import _differing

TAUS = ["solver.constrained=false", "solver.iterations=300", "solver.tau1=5,0.001,6"]


@pytest.fixture
def sweep(project, monkeypatch, capsys):
    """Runs in the folder `out`, on one image, and returns what was printed."""
    lay_out_mlflow()
    edit_params({"evaluate.metrics": ["psnr"], "solver.iterations": 5, "edge": "none", "fetch.limit": 1})
    monkeypatch.setattr("eibalm.runs.sweep_plot.plot_sweep", lambda *arguments: None)

    def run(*arguments):
        capsys.readouterr()
        cli("run", *arguments, "hydra.sweep.dir=out", "hydra.run.dir=out")
        return "".join(capsys.readouterr())

    return run


@pytest.fixture
def returned(monkeypatch):
    """What the jobs hand to Hydra."""
    values, plain = [], JobReturn.return_value
    monkeypatch.setattr(JobReturn, "return_value", plain.setter(lambda job, v: (values.append(v), plain.fset(job, v))))
    return values


def summary():
    return pd.read_csv("out/summary.csv")


def solver_runs():
    return [run for run in mlflow_runs()[1] if run.data.tags["kind"] == "solver"]


def test_presets_with_one_name_or_none_each_have_a_row(sweep):
    copied = Path("conf/solver/paper.yaml").read_text().replace("iterations: 300", "")
    Path("conf/solver/mine.yaml").write_text(copied.replace("beta: 5.0", "beta: 1.0"))
    Path("conf/solver/a.yaml").write_text("name: tuned\nbeta: 2")
    Path("conf/solver/b.yaml").write_text("name: tuned\nbeta: 3")
    Path("conf/solver/bare.yaml").write_text("# @package _global_\nedge: classical\nsolver: {beta: 4}", "utf-8-sig")
    assert "Protocol: " in sweep("solver=paper,mine,a,b,bare", "solver.iterations=5")
    assert list(summary().method) == ["paper", "mine", "tuned", "tuned", "bare"]
    assert summary().psnr.nunique() == 5
    assert solver_runs()[0].data.params["edge"] == "classical"


def test_a_failed_point_is_marked_and_the_others_are_kept(sweep, capsys, returned):
    with pytest.raises(SystemExit, match="1"):
        sweep(*TAUS, "hydra.sweeper.max_batch_size=1")
    printed = capsys.readouterr()
    assert "Best psnr on demo" in printed.out
    assert [line.split()[-1] for line in printed.out.splitlines() if line.startswith("   demo")][1] == "failed"
    assert "error: 1 of 3 points failed" in printed.err
    assert list(summary().psnr.notna()) == [True, False, True] == [not math.isnan(value) for value in returned]
    assert "diverged" in summary().error[1]
    (parent,) = [run for run in mlflow_runs()[1] if run.data.tags["kind"] == "sweep"]
    assert parent.info.status == "FAILED"
    assert "diverged" in parent.data.tags["mlflow.note.content"]
    assert "diverged" in refusal(capsys, "merge", "out")


def test_a_sweep_whose_points_all_crash_still_has_its_table(sweep, monkeypatch):
    monkeypatch.setattr(job, "score_samples", lambda *arguments: 1 / 0)
    with pytest.raises(SystemExit, match="1"):
        sweep("solver.alpha=1,2")
    assert list(summary().error) == ["ZeroDivisionError: division by zero"] * 2


def test_a_sweep_typed_again_after_an_interrupt_logs_each_point_once(sweep, monkeypatch):
    def interrupted(enhancer, *arguments, plain=job.enhance_samples):
        if enhancer.method.solver.alpha == 2:
            raise KeyboardInterrupt
        return plain(enhancer, *arguments)

    with monkeypatch.context() as patch, pytest.raises(SystemExit, match="130"):
        patch.setattr(job, "enhance_samples", interrupted)
        sweep("solver.alpha=1,2")
    sweep("solver.alpha=1,2")
    finished = [run for run in mlflow_runs()[1] if run.info.status == "FINISHED"]
    (parent,) = [run.info.run_id for run in finished if run.data.tags["kind"] == "sweep"]
    points = [run for run in finished if run.info.run_id != parent]
    assert sorted(run.data.params["solver.alpha"] for run in points) == ["1.0", "2.0"]
    assert {run.data.tags["mlflow.parentRunId"] for run in points} == {parent}
    assert summary().psnr.notna().sum() == 2


def test_no_best_rests_on_a_setting_without_effect(sweep):
    printed = sweep("weights=a.pth,b.pth")
    assert "No best on demo" in printed and "weights has no effect" in printed
    assert not mlflow_runs()[1][-1].data.metrics
    printed = sweep("solver.gamma=1,2.2", "solver.admm_penalty=1,2")
    assert f", at solver.gamma={[1, 1, 2.2, 2.2][summary().psnr.idxmax()]}\n" in printed


def test_jobs_of_another_run_in_the_folder_are_not_mixed_in(sweep, capsys):
    sweep("solver.alpha=1,2")
    edit_params({"solver.gamma": 1.5})
    assert "jobs of other runs" in sweep("solver.alpha=2", "+multirun")
    assert len(summary()) == 1
    assert "two different settings" in refusal(capsys, "merge", "out")


def test_a_job_returns_its_objective_in_an_older_project_too(sweep, returned):
    for path, key in ((Path("conf/config.yaml"), "objective:"), (Path("params.yaml"), "exact:")):
        path.write_text("".join(line for line in path.read_text().splitlines(True) if key not in line))
    sweep("solver.exact=false")
    assert returned.pop() == pytest.approx(summary().psnr[0])
    assert "Best ssim on demo" in sweep("objective=[ssim,psnr]", "solver.alpha=1,2")
    assert returned == [pytest.approx([row.ssim, row.psnr]) for row in summary().itertuples()]


@pytest.mark.parametrize("arguments", [[], ["--config-name", "grid"], ["-cd", "more", "+experiment=grid"]])
def test_a_sweep_in_a_config_file_is_checked_and_summarised(sweep, capsys, arguments):
    written = {"mode": "MULTIRUN", "sweeper": {"params": {"solver.alpha": "1,2"}}}
    if not arguments:
        edit_params({f"hydra.{key}": value for key, value in written.items()}, path := Path("conf/config.yaml"))
    elif "-cd" in arguments:
        (path := Path("more/experiment/grid.yaml")).parent.mkdir(parents=True)
        path.write_text("# @package _global_\n" + yaml.safe_dump({"hydra": written}))
    else:
        (path := Path("conf/grid.yaml")).write_text(
            yaml.safe_dump({"defaults": ["config", "_self_"], "hydra": written})
        )
    assert ", at solver.alpha=" in sweep(*arguments)
    assert len(summary()) == 2
    assert "best_psnr" in mlflow_runs()[1][-1].data.metrics
    path.write_text(path.read_text().replace("1,2", "1,-2"))
    assert "solver.alpha cannot be -2" in refusal(capsys, "run", *arguments)


def test_an_interval_is_checked_near_its_ends():
    overrides = OverridesParser.create().parse_overrides(["a=interval(0,10)", "b=int(interval(1,5))"])
    assert points_to_check(overrides) == [["a=0.01", "b=1"], ["a=9.99", "b=1"], ["a=0.01", "b=5"]]


def test_optuna_maximises_psnr_and_outlives_a_failed_trial(sweep):
    pytest.importorskip("hydra_plugins.hydra_optuna_sweeper", reason="needs Hydra's Optuna plugin")
    optuna = ["hydra/sweeper=optuna", "hydra.sweeper.n_trials=4", "hydra.sweeper.sampler.seed=0"]
    sweep(*optuna, "solver.gamma=interval(1,3)")
    found = yaml.safe_load(Path("out/optimization_results.yaml").read_text())
    assert found["best_value"] == pytest.approx(summary().psnr.max())
    with pytest.raises(SystemExit, match="1"):
        sweep(*optuna, *TAUS[:2], "solver.tau1=0.001,0.001,5")
    assert set(summary().psnr.isna()) == {True, False}


def test_weights_at_paths_that_hydra_would_not_take_bare(sweep):
    paths = ["权重/best.safetensors", "epoch=3 (it's).safetensors"]
    for path in map(Path, paths):
        path.parent.mkdir(exist_ok=True)
        shutil.copyfile(shipped_weights("edgenet"), path)
    sweep("edge=net", f"weights={','.join(paths)}")
    assert {run.data.params["weights"] for run in solver_runs()} == set(paths)


@given(st.text("aZ0 =()'\"\\/.~#权é[]{}:&", max_size=8))
def test_a_path_reaches_hydra_letter_for_letter(middle):
    path = f"é{middle}.safetensors"
    for text in (readable(f"weights={path}"), f"weights={quoted(path)}"):
        assert OverridesParser.create().parse_overrides([text])[0].value() == path


def test_released_inherits_nothing_from_params(sweep):
    edit_params({"solver.alpha": 7, "solver.beta": 2, "solver.alpha1": 0.3, "solver.brightness": 1})
    register_params()
    composed = Composer(Path("conf").resolve(), "config", None).settings(["solver=released"])
    assert (parse_solver(composed["solver"]), composed["edge"]) == (preset("released").solver, "net")
    quick = ["edge=none", "solver.exact=true", "solver.iterations=3"]
    assert "note:" not in sweep("solver=released", *quick, "solver.alpha=10,40", "+multirun")
    assert summary().psnr.nunique() == 2


def test_a_users_preset_sweeps_over_its_own_settings(sweep, capsys):
    Path("curve.py").write_text("def make(power):\n    return lambda image: image**power\n")
    Path("conf/solver/mine.yaml").write_text("kind: python\ncall: {_target_: curve.make, power: 1}")
    edit_params({"solver.kind": "python", "solver.call": {"_target_": "other.Net", "width": 3}})
    assert ", at solver.call.power=0.5\n" in sweep("solver=mine", "solver.call.power=0.5,2")
    runs = solver_runs()
    assert _differing(runs) == ["solver.call.power"]
    assert runs[0].data.params["method"] == "mine" and "solver.alpha" not in runs[0].data.params
    assert "note:" not in sweep(*shlex.split(runs[0].data.tags["mlflow.note.content"].splitlines()[-1])[2:])
    assert solver_runs()[0].data.metrics["psnr"] == runs[0].data.metrics["psnr"]
    assert "+solver.call.powr" in refusal(capsys, "run", "solver=mine", "solver.call.powr=1")


def test_missing_shards_do_not_hide_a_failed_point(tmp_path):
    write_files(tmp_path, {"0/results.csv": b"dataset,image,method,metric,value\nd,a,m,psnr,1\n"})
    Point("tau1=5", 0, 2, "d", "m", sweep="s").write(tmp_path / "0")
    Point("tau1=0.001", 0, 2, "d", "m", sweep="s", error="it diverged.").write(tmp_path / "1")
    with pytest.raises(ValueError, match="failed: it diverged") as refused:
        gather(tmp_path, "s")
    assert not isinstance(refused.value, Incomplete)


def points_scoring(scores, folder="out", choose_on=None):
    """Finished jobs, from each (set, changes) and its PSNR."""
    for number, ((dataset, changes), value) in enumerate(scores.items()):
        Point(changes, 0, 1, dataset, "mine", choose_on=choose_on).write(job := Path(folder, str(number)))
        row = {"dataset": dataset, "image": "1", "method": "mine", "metric": "psnr", "value": value, "note": ""}
        pd.DataFrame([row]).to_csv(job / "results.csv", index=False)
    return merge(Path(folder))


def test_seeds_are_summed_up_and_the_luckiest_is_not_the_best(sweep):
    scores = {8: (10, 20, 30), 16: (24, 25, 26)}
    found = points_scoring(
        {
            ("a", f"solver.train.seed={seed} width={width}"): each[seed]
            for width, each in scores.items()
            for seed in range(3)
        }
    )
    assert found.findings()[-1] == "Best psnr on a: 25.0000 ± 1.0000, at width=16"
    table = pd.read_csv("out/summary_seeds.csv")
    assert table[["seeds", "psnr", "psnr_sd"]].to_numpy().tolist() == [[3, 20, 10], [3, 25, 1]]
    alone = points_scoring({("a", f"solver.train.seed={seed}"): 10.0 + 2 * seed for seed in range(3)}, "alone")
    assert "12.0000 ± 2.0000" in alone.findings()[-1] and not alone.best


def test_a_point_is_chosen_on_one_set_and_reported_on_the_other(sweep):
    scores = {("b", "x=1"): 15.0, ("b", "x=2"): 19.0, ("a", "x=1"): 21.0, ("a", "x=2"): 20.0}
    assert points_scoring(scores, choose_on="a").findings() == [
        "Best psnr on a: 21.0000, at x=1",
        "psnr on b: 15.0000, at x=1, which was chosen on a",
    ]


def test_a_sweep_over_two_sets_logs_its_best_points(sweep, capsys):
    def logged():
        run = next(run for run in mlflow_runs()[1] if run.data.tags["kind"] == "sweep")
        return set(run.data.params), set(run.data.metrics)

    two = ("dataset=demo,demo_train", "solver.gamma=1.5,3")
    assert "Add choose_on=SET" in sweep(*two)
    names = ("best_demo", "best_demo_train")
    assert logged() == ({f"{name}.solver.gamma" for name in names}, {f"{name}_psnr" for name in names})
    printed = sweep(*two, "choose_on=demo_train")
    assert "which was chosen on demo_train" in printed and "Best psnr on demo:" not in printed
    assert logged() == ({"best.solver.gamma"}, {"best_psnr", "best_demo_psnr"})
    assert "dataset=demo_train,demo" in refusal(capsys, "run", "solver.gamma=2,3", "choose_on=demo_train")


def test_a_long_sweep_says_that_it_is_checking(sweep, capsys, monkeypatch):
    monkeypatch.setattr("eibalm.commands.run.MANY", 3)
    with pytest.raises(SystemExit):
        sweep("solver.gamma=2,3,0")
    assert "checking 3 points" in capsys.readouterr().err


def with_a_function(settings):
    code = b"def run(x, gain=1, twice=0):\n    print(gain, twice)\n    return x"
    write_files(Path(), {"mynet.py": code, "conf/solver/mine.yaml": f"kind: python\n{settings}".encode()})


def test_a_sweeps_own_files_are_no_edit_of_the_users_code(sweep):
    with_a_function("call: {_target_: mynet.run}")
    arguments = ["solver=mine", "fetch.limit=2", "shards=2", "shard=0,1"]
    sweep(*arguments)
    assert list(summary().images) == [2]
    assert sweep(*arguments).count("1 of 1 pictures came from the store") == 2


def test_an_argument_that_refers_to_a_swept_one_follows_it(sweep):
    with_a_function("call: {_target_: mynet.run, gain: 2, twice: '${.gain}'}")
    assert "3 3\n" in sweep("solver=mine", "solver.call.gain=3")


def test_a_key_whose_default_is_null_may_be_added_with_a_plus(project):
    register_params()
    settings = Composer(Path("conf").resolve(), "config", None).settings(["+solver.checkpoint=w.pth"])
    assert settings["solver"]["checkpoint"] == "w.pth"
