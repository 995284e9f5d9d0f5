"""Each stage's stamp holds all that the stage depends on."""

from pathlib import Path

import pytest
import yaml
from helpers import QUICK, ROOT, add_set, edit_params, pair_files, photo, quick_cost, shell, stage, steps, write_files

from eibalm.base.files import read_json, read_yaml
from eibalm.project import Enhance, Project, Studies, load_project
from eibalm.runtime import imports
from eibalm.stages import stamps
from eibalm.stages.users_stages import UsersOutputs

PROFILE = Path("conf/profile/demo.yaml")
BY_KEY = {"studies": Studies, "enhance": Enhance}
TINY = {
    "train": {"epochs": 1, "batches": 1, "patch_size": 16},
    "train_plus": {"weights": "trained", "epochs": 1, "batches": 1, "batch_size": 1},
    "studies": {
        "crop": 16, "iterations": 10, "trials": 1, "blocks": [1, 2], "block_epochs": 1, "block_batches": 1,
        "grid_crop": 16, "coarse": 2, "grid": 2,
    },
}  # fmt: skip
OTHER_VALUES = {
    "label.dataset": "demo", "train.weights": "shipped", "train.start": "shipped", "train.schedule": "halving",
    "train_plus.weights": "shipped", "train_plus.start": "shipped", "train_plus.schedule": "halving",
    "train_plus.well_lit": ["demo"], "train_plus.brackets": ["demo"], "fetch.limit": 1,
    "evaluate.metrics": ["ssim"], "studies.blocks": [1, 3], "studies.grid_sets": ["mine"],
    "enhance.methods": ["released"], "enhance.rivals": ["released"],  # the one column that the studies ask about
} | {f"{section}.{key}": value for section in ("train", "train_plus")
     for key, value in (("precision", "bfloat16"), ("accelerator", "cpu"))}  # fmt: skip


def settings_read(monkeypatch, action, *arguments):
    """The sections of the project that `action` reads, and of those in BY_KEY each key."""
    read = set()

    def spy(prefix, fields):
        def get(self, name):
            if name in fields:
                read.add(prefix + name)
            return object.__getattribute__(self, name)

        return get

    project = load_project()
    with monkeypatch.context() as patch:
        patch.setattr(Project, "__getattribute__", spy("", set(Project.model_fields) - {"profile"}))
        for name, section in BY_KEY.items():
            patch.setattr(section, "__getattribute__", spy(f"{name}.", set(section.model_fields)))
        patch.setattr("helpers.load_project", lambda: project)
        action(*arguments)
    return read


def written_stamps():
    stamps.write_stamps(load_project())
    return {path.stem: read_json(path) for path in stamps.STAMPS.glob("*.json")}


def test_every_setting_that_a_stage_reads_is_in_its_stamp_when_the_profile_gives_it(project, monkeypatch):
    write_files(project / "data", pair_files("abcd", "mine/", (104, 104)))
    add_set("mine")
    edit_params({**QUICK, "datasets": ["mine"], "label.dataset": "mine", "train.weights": "trained"})
    edit_params({f"{name}.{key}": value for name, section in TINY.items() for key, value in section.items()})
    edit_params({"studies.enabled": True})
    read = {}
    with quick_cost():
        for step in steps()[1:]:
            read.setdefault(step[0], set()).update(settings_read(monkeypatch, stage, *step))
    read["fetch"].remove("label")  # it names the training set, which has a stamp of its own
    settings = load_project()
    stamped = {name: settings_read(monkeypatch, stamps.stage_stamp, settings, name, UsersOutputs()) for name in read}
    for name, keys in read.items():
        assert {key for key in keys if "." not in key} <= stamped[name], name

    # Now the profile gives every value, and each key of each section changes there in turn.
    values = settings.model_dump(mode="json")
    sections = [name for name, value in values.items() if isinstance(value, dict) and name != "solver"]
    edit_params({name: dict.fromkeys(values[name]) for name in sections})
    profile = read_yaml(PROFILE) | {name: values[name] for name in sections}
    PROFILE.write_text(yaml.safe_dump(profile))
    monkeypatch.setattr(stamps, "stage_modules", lambda name: set())
    before = written_stamps()
    every_key = [(name, key, value) for name in sections for key, value in values[name].items()]
    for name, key, value in every_key:
        other = OTHER_VALUES[dotted] if (dotted := f"{name}.{key}") in OTHER_VALUES else another(value)
        PROFILE.write_text(yaml.safe_dump(profile | {name: values[name] | {key: other}}))
        changed = {step for step, stamp in written_stamps().items() if stamp != before[step]}
        readers = {step for step, keys in read.items() if (dotted if name in BY_KEY else name) in keys}
        # These four take only a list of sets or networks from a section, and that list is in their stamps.
        assert readers - changed <= {"fetch_well_lit", "fetch_models", "fetch_rivals", "train_own"}, dotted
        assert changed, dotted


def another(value):
    if isinstance(value, bool):
        return not value
    return (2 * value or 1) if isinstance(value, int) else value / 2


def test_the_stamps_cover_what_grimp_finds_and_the_report_retrains_nothing():
    import grimp

    graph = grimp.build_graph("eibalm", exclude_type_checking_imports=True, cache_dir=None)
    graph.remove_import(importer="eibalm", imported="eibalm.api")
    stages = yaml.safe_load((ROOT / "dvc.yaml").read_text())["stages"]
    del stages["locate"]
    for name, about in stages.items():
        about = about.get("do", about)
        step = about["cmd"].split()[3]
        assert f"work/stamps/{step}.json" in about["deps"]
        modules = stamps.stage_modules(step)
        assert graph.find_upstream_modules(f"eibalm.stages.{step}") <= modules
        assert any(module.startswith("eibalm.report") for module in modules) == name.endswith("report")
    assert {"eibalm.rivals.efinet", "eibalm.edgenet.network", "torch"} <= stamps.stage_modules("enhance")
    assert not {"eibalm.rivals.efinet", "eibalm.metrics.niqe"} & stamps.stage_modules("train")
    assert "report/page.html" in imports.code_versions(stamps.stage_modules("report"))


@pytest.fixture
def digest_of(tmp_path, monkeypatch):
    """The digest of `eibalm.top.a` in a package of these files."""

    def forget():
        for cached in (imports._path, imports._source, imports.code_digest):
            cached.cache_clear()

    def digest(**modules):
        files = {f"top/{name}.py": text.encode() for name, text in modules.items()}
        write_files(tmp_path, {"__init__.py": b"", "top/__init__.py": b"", **files})
        forget()
        return imports.code_digest("eibalm.top.a")

    monkeypatch.setattr(imports, "PACKAGE", tmp_path)
    yield digest
    forget()


def test_only_what_runs_is_hashed(digest_of):
    plain = digest_of(a="def f(x):\n    x += 1\n    return x")
    assert plain == digest_of(a='"""About."""\n\ndef f(x):  # why\n    "More."\n    x += (1)\n    return x')
    others = ["x += 1.0\n    return x", "x += True\n    return x", "x -= 1\n    return x", "x += '1'\n    return x"]
    assert len({plain, *(digest_of(a=f"def f(x):\n    {body}") for body in others)}) == 5
    assert digest_of(a="if x:\n    f()\n    g()") != digest_of(a="if x:\n    f()\ng()")


@pytest.mark.parametrize(
    "line",
    ["from . import b", "from .b import x", "from ..top.b import x", "N = 'eibalm.top.b'", "N = f'eibalm.top.{n}'"],
)
def test_relative_imports_and_names_are_followed_but_not_through_bookkeeping(digest_of, line):
    assert digest_of(a=line, b="x = 1") != digest_of(b="x = 2")
    assert digest_of(a="from . import c", c=f"BOOKKEEPING = True\n{line}") == digest_of(b="x = 3")
    assert ("eibalm.top.b" in imports.with_registered(imports.reached("eibalm.top.a"))) == line.startswith("from")
    digest_of(a="from . import c\nimportlib.import_module(c.N)")
    assert "eibalm.top.b" in imports.with_registered(imports.reached("eibalm.top.a"))


def test_locate_imports_no_slow_library(project):
    script = "import sys, eibalm.stages.__main__ as stages; stages.main('locate'); print(*sys.modules)"
    assert not {"torch", "pandas", "matplotlib", "mlflow", "numba"} & set(shell("python", "-c", script).split())


def test_a_failed_download_is_tried_again(project, server):
    def stamp():
        stage("locate")
        return Path("work/stamps/training-set.json").read_text()

    add_set("far", f"{{source: {{url: '{server.url}', files: [a.png]}}}}")
    edit_params({"label.dataset": "far"})
    first = stamp()
    stage("fetch")
    assert (second := stamp()) != first
    write_files(project, {"a.png": photo()})
    server.files["/a.png"] = Path("a.png").read_bytes()
    stage("fetch")
    assert Path("work/demo/data/training/low/a.png").is_file()
    assert stamp() == second


def test_the_studies_follow_the_users_code_in_the_papers_preset(project):
    write_files(project, {"parts/mine.py": b"class Huber:\n    delta = 1\n"})
    edit_params({"regulariser": {"_target_": "parts.mine.Huber"}}, Path("conf/solver/paper.yaml"))
    before = written_stamps()
    Path("parts/mine.py").write_text("class Huber:\n    delta = 2\n")
    changed = {name for name, stamp in written_stamps().items() if stamp != before[name]}
    assert {"study_solvers", "study_parameters", "study_program"} <= changed
