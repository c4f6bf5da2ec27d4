"""What a run was made with: versions, commits and hashes."""

import json
import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

import bikeenv
from bikeenv.inputs.opened_files import file_digest

_PACKAGES = "bikeenv gymnasium numba numpy polars sb3-contrib scipy stable-baselines3 torch"


def software() -> dict[str, Any]:
    return {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {name: metadata.version(name) for name in _PACKAGES.split()},
        "commit": _own_commit(),
        "working_directory_commit": _git(Path(), "rev-parse", "HEAD"),
    }


def file_hashes(paths: list[Path]) -> list[dict[str, str]]:
    """Of files, and of the files in folders."""
    hashes = []
    for path in paths:
        for file in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if digest := file_digest(file):
                hashes.append({"file": file.relative_to(path.parent).as_posix(), "sha256": digest})
    return hashes


def _own_commit() -> str | None:
    folder = Path(bikeenv.__file__).parent
    # An installed copy may lie in a repository that is not bikeenv's.
    if _git(folder, "ls-files", "__init__.py"):
        return _git(folder, "describe", "--always", "--abbrev=40", "--dirty", "--exclude=*")
    origin = json.loads(metadata.distribution("bikeenv").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id") or None


def _git(folder: Path, *arguments: str) -> str | None:
    try:
        done = subprocess.run(
            ["git", *arguments], cwd=folder, capture_output=True, text=True, check=True, timeout=30
        )
    except (OSError, subprocess.SubprocessError):
        return None
    return done.stdout.strip() or None
