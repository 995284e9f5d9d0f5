"""What keeps an earlier release's project running, and what its upgrade needs besides a merge."""

import re
from pathlib import Path
from typing import Any

from eibalm.base.errors import note
from eibalm.base.files import write_json, write_text
from eibalm.base.locations import LINKS, PACKAGE, local_data, offline, template
from eibalm.legacy.layouts import FIRST_LAYOUT, laid_out, layout

HARD_LINKS = re.compile(r'(?m)^(\s*type\s*=\s*)"?hardlink, *copy"?')  # what the second layout asked DVC for
CURE = "Upgrade it with `eibalm init . --upgrade`."


def prepare(step: str) -> None:
    """Before each stage, and in `eibalm profile`."""
    if layout() == FIRST_LAYOUT:
        _prepare_first_layout(step)
    elif step == "locate":
        _stop_hard_links(Path(".dvc/config"))
        today = (template() / "dvc.yaml").read_text("utf-8")
        if laid_out(Path()).get("dvc.yaml", today) != today:
            note(f"note: this project is from an older eibalm, and lacks the newer stages and columns. {CURE}")


def _stop_hard_links(config: Path) -> None:
    if config.is_file() and HARD_LINKS.search(text := config.read_text("utf-8", "surrogateescape")):
        write_text(config, with_copies(text))
        note(
            "note: .dvc/config asked for hard links, through which an edit can damage DVC's cache, and now asks for "
            "copies. DVC has read it already, so run `dvc repro` once more before you edit a file in work/ or reports/."
        )


def _prepare_first_layout(step: str) -> None:
    """Its stages depend on links, and its `locate` does not always run."""
    nothing, data = LINKS / "nothing", LINKS / "data"
    if step in ("profile", "locate", "fetch", "fetch_models"):
        write_text(nothing / ".keep", "\n")  # DVC warns of an empty folder
        _link(data, local_data() or (data if data.is_dir() else nothing))
        # Its lists miss newer modules. Through this link any change of the package reruns a stage, which warns.
        _link(LINKS / "models", PACKAGE)
    if step == "locate":
        write_json(LINKS / "state.json", {"offline": offline()})
    if step in ("locate", "fetch_models", "report"):
        note(
            "warning: this project's dvc.yaml is from an older eibalm, and misses some changes of code and data, "
            f"so results may be stale. {CURE}"
        )


def _link(link: Path, folder: Path) -> None:
    folder = folder.resolve()
    if not link.is_symlink() or link.resolve() != folder:
        link.unlink(missing_ok=True)
        link.symlink_to(folder, target_is_directory=True)


def remove_links(project: Path) -> None:
    for name in ("models", "state.json"):
        (project / LINKS / name).unlink(missing_ok=True)


def with_copies(config: str) -> str:
    """The text of .dvc/config, with today's kind of cache unless the user chose one."""
    config = config if "[cache]" in config else f"{config.rstrip()}\n[cache]\n"
    if "type" in config.partition("[cache]")[2].partition("[")[0]:
        return HARD_LINKS.sub(r'\1"reflink,copy"', config)
    return config.replace("[cache]", '[cache]\n    type = "reflink,copy"')


def in_shape_of(ours: dict[str, Any], values: dict[str, Any]) -> dict[str, Any]:
    """Some presets held only their solver's keys, where today's have a section `solver` and more."""
    return {"solver": values} if "solver" in ours and "kind" in values else values
