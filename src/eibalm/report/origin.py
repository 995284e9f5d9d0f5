"""What made the report: the version, the commit, the date and the machine."""

import json
import platform
import subprocess
from datetime import UTC, datetime
from importlib import metadata

from eibalm.base.locations import PACKAGE
from eibalm.runs.cost import machine


def origin() -> dict[str, str]:
    return {
        "Version": f"eibalm {metadata.version('eibalm')}, on Python {platform.python_version()}",
        "Commit": _checkout_commit() or _installed_commit() or "not recorded, as eibalm was not installed from git",
        "Date": f"{datetime.now(UTC):%Y-%m-%d}",
        "Machine": f"{machine()}; {platform.system()}",
    }


def _checkout_commit() -> str:
    def git(*command: str) -> str:
        return subprocess.run(["git", *command], cwd=PACKAGE, capture_output=True, text=True, check=True).stdout.strip()

    try:
        # A wheel may be installed inside the user's own repository, whose commit is not the package's.
        if git("rev-parse", "--show-prefix") != "src/eibalm/":
            return ""
        changed = git("status", "--porcelain", "--", ".")
        return git("rev-parse", "--short=12", "HEAD") + (", with uncommitted changes to the code" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return ""


def _installed_commit() -> str:
    """pip records it for a package that came from a git URL."""
    source = json.loads(metadata.distribution("eibalm").read_text("direct_url.json") or "{}")
    return source.get("vcs_info", {}).get("commit_id", "")[:12]
