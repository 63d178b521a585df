"""Where a campaign's files lie."""

import os
from contextvars import ContextVar
from pathlib import Path
from typing import Any

moved: ContextVar[dict[Path, Path] | None] = ContextVar("moved", default=None)
"""Under ``pyirs run --out``, where each file that the script named was really written."""


def checked_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path={path!r} is not a path: give a file's name, such as 'rates.h5'")
    if Path(path).expanduser().is_dir():
        raise ValueError(f"path={os.fspath(path)!r} is a folder: give a file's name, such as 'rates.h5'")
    return Path(path).expanduser()


def journal_folder(path: Path) -> Path:
    path = path.resolve()
    return path.with_name(path.name + ".journal")
