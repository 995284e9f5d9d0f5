"""A YAML file means what its writer would expect."""

import json

import pytest
import yaml
from helpers import cli, refusal, write_files

from eibalm.base.errors import UserError
from eibalm.base.files import read_yaml
from eibalm.base.locations import template

MEANINGS = {
    "030": 30, "089": 89, "-007": -7, "1_000": 1000, "0x1f": 31, "1e-3": 0.001, "1.10": 1.1, "-.5": -0.5,
    "12:30": "12:30", "1:30.5": "1:30.5", "2024-01-31": "2024-01-31", "'1e-3'": "1e-3", '"030"': "030", "=": "=",
    "1.2.3": "1.2.3", ".": ".", "true": True, "null": None,
}  # fmt: skip


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.yaml").write_text(text)
        return read_yaml(tmp_path / "a.yaml")

    return read


@pytest.mark.parametrize(("text", "meaning"), MEANINGS.items())
def test_a_value_is_what_it_looks_like(read, text, meaning):
    assert repr(read(f"key: {text}")["key"]) == repr(meaning)


def test_a_command_keeps_its_words_and_pyyaml_is_left_alone(read):
    content = read("size: &n 010\nsolver: {<<: {command: [010, 1.10, 12:30, yes, null, *n]}}\nagain: *n\ncommand: null")
    assert content["solver"]["command"] == ["010", "1.10", "12:30", "yes", "null", "010"]
    assert (content["size"], content["again"], content["command"]) == (10, 10, None)
    assert yaml.safe_load("010") == 8


def test_a_key_given_twice_is_named_once_with_its_lines(read, capsys):
    for _ in range(2):
        assert read("a:\n  gamma: 1\n  beta: 1\n  'gamma': 2\nb: [{gamma: 1}]")["a"] == {"gamma": 2, "beta": 1}
    (warning,) = capsys.readouterr().err.splitlines()
    assert "a.yaml gives a.gamma more than once, on lines 2 and 4" in warning


def test_merges_and_our_own_files_get_no_warning(read, capsys):
    assert read("a: &a {x: 1, y: 1}\nb: &b {z: 1}\nc: {<<: [*a, *b], x: 2}")["c"] == {"x": 2, "y": 1, "z": 1}
    for path in [*template().glob("*.yaml"), *template().glob("conf/**/*.yaml")]:
        read_yaml(path)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize("text", ["a: !!int x", "a: [1", "a: !!map 1"])
def test_a_broken_file_is_named(read, text):
    with pytest.raises(UserError, match=r"a\.yaml.* is not valid YAML"):
        read(text)


def test_a_file_with_a_key_twice_is_not_rewritten(project, capsys):
    text = (project / "params.yaml").read_text() + "edge: none\n"
    (project / "params.yaml").write_text(text)
    assert "has a key twice" in refusal(capsys, "profile", "cpu")
    assert (project / "params.yaml").read_text() == text


def test_a_sweep_reads_presets_in_the_same_way(small, capsys):
    show = b"import json\ndef show(image, **given):\n    print(json.dumps(given))\n    return image\n"
    files = {
        "show.py": show,
        "conf/solver/a.yaml": b'kind: python\ncall: {_target_: show.show, a: "1e-3", b: 1e-3, c: 030, d: 12:30}',
        "conf/solver/b.yaml": b'kind: command\ncommand: [sh, copy.sh, "{input}", "{output}", 010, 1.10, 12:30, yes]',
        "copy.sh": b'cp "$1"/* "$2"; shift 2; echo "$@" > words.log',
    }
    write_files(small, files)
    cli("run", "solver=a,b", "evaluate.metrics=[psnr]", "+multirun")
    assert json.dumps({"a": "1e-3", "b": 0.001, "c": 30, "d": "12:30"}) in "".join(capsys.readouterr())
    assert (small / "words.log").read_text() == "010 1.10 12:30 yes\n"
