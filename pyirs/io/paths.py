"""What every reader checks before it opens a file."""

import os
from pathlib import Path
from typing import TypeAlias

PathLike: TypeAlias = str | os.PathLike[str]


def existing_file(path: PathLike) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path={path!r:.80} is not a file's name: give a str or a Path")
    file = Path(path).expanduser()
    if not file.exists():
        raise FileNotFoundError(f"{file} does not exist: check the name and the working folder")
    if not file.is_file():
        raise ValueError(f"{file} is {'a folder' if file.is_dir() else 'not a regular file'}: give a file")
    if not file.stat().st_size:
        raise ValueError(f"{file} is empty: save or copy it again")
    return file
