"""`eibalm profile`. DVC must read the list of test sets from params.yaml, so a profile is two keys there."""

import io

from ruamel.yaml.comments import CommentedSeq

from eibalm.base.files import write_text, yaml_editor
from eibalm.base.locations import remember_data
from eibalm.legacy.projects import prepare
from eibalm.project import PARAMS, foreign_datasets, load_project, read_params, read_profile
from eibalm.tracking.connection import check_store


def run(name: str | None) -> None:
    params = read_params()
    name = name or params.get("profile")
    standard = read_profile(name)["datasets"]
    listed = params.get("datasets")
    listed = listed if isinstance(listed, list) else []
    foreign = foreign_datasets(str(name))
    if name != params.get("profile") or foreign & set(listed):
        # The user's own sets go along.
        _write(str(name), standard + [dataset for dataset in listed if dataset not in {*foreign, *standard}])
    project = load_project()
    check_store()
    remember_data()
    prepare("profile")
    print(f"profile {project.profile}: {', '.join(project.datasets)}")


def _write(profile: str, datasets: list[str]) -> None:
    """Keeps the file's comments and layout."""
    editor, text = yaml_editor(), io.StringIO()
    params = editor.load(PARAMS.read_text("utf-8-sig"))
    params["profile"], params["datasets"] = profile, CommentedSeq(datasets)
    params["datasets"].fa.set_flow_style()
    editor.dump(params, text)
    write_text(PARAMS, text.getvalue())
