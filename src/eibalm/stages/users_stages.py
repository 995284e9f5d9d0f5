"""Files that the user's own stages write. `locate` may run before those, so no stamp can answer for such a file."""

import os
from pathlib import Path
from typing import Any

from eibalm.base.errors import UserError, note
from eibalm.base.pipeline import our_stage, users_stages


class UsersOutputs:
    def __init__(self) -> None:
        self.graph: Any = []  # DVC's: an arrow goes from each stage to those that it waits for
        if users_stages():
            from dvc.repo import Repo

            with Repo() as repo:
                self.graph = repo.index.graph
        self.ours = {name: stage for stage in self.graph if (name := our_stage(stage.cmd))}
        theirs = [stage for stage in self.graph if stage.cmd and not our_stage(stage.cmd)]
        late = [stage for stage in theirs if not self._waits(self.ours["locate"], stage)]
        self.writers = {Path(out.fs_path).resolve(): stage for stage in late for out in stage.outs}
        self.unlisted: dict[tuple[Path, bool], set[str]] = {}

    def _waits(self, stage: Any, other: Any) -> bool:
        from networkx import has_path

        return has_path(self.graph, stage, other)

    def left_to_dvc(self, file: Path, reader: str, named: bool = True) -> bool:
        """Whether a user's stage writes the file, and our stage `reader` has it among its `deps`."""
        file = file.resolve()
        if outs := [out for out in self.writers if file.is_relative_to(out) or out.is_relative_to(file)]:
            listed = [Path(dependency.fs_path).resolve() for dependency in self.ours[reader].deps]
            if any(map(file.is_relative_to, listed)):
                return True
            for out in (out for out in outs if not any(map(out.is_relative_to, listed))):
                self.unlisted.setdefault((out, named), set()).add(reader)
        return False

    def check(self) -> None:
        """An error for a file that the settings name, and a warning for one that a stage only may read."""
        for (out, named), readers in self.unlisted.items():
            writer, path, names = self.writers[out], os.path.relpath(out), " and ".join(sorted(readers))
            comes_later = any(self._waits(writer, self.ours[reader]) for reader in readers)
            cause = f"your stage {writer.addressing} writes {path}, which {names} may read before it is written."
            if named and comes_later:
                raise UserError(f"{cause} It depends on their results, so let it write another file.")
            if named:
                raise UserError(f"{cause} In dvc.yaml, add {path} to the `deps` of {names}.")
            if not comes_later:
                note(f"warning: {cause} If so, add {path} to the `deps` of {names} in dvc.yaml.")
