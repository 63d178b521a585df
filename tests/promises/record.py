"""Records a release in data/ from the programs in released/: ``python -m tests.promises.record NAME``.

Run it with that release installed. What is recorded is what was promised, so a file that exists is never written again.
To promise more, add to a program in released/, delete its JSON file and record it again from that release: the old
entries must come out unchanged. A new release gets a line in RELEASES, and the tests then ask for the next version.
"""

import json
import sys
import tempfile
from contextlib import chdir, suppress
from functools import partial
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

import pyirs

from .released import interface, study, subclasses

DATA = Path(__file__).resolve().with_name("data")


class Release(NamedTuple):
    commit: str
    version: str
    folder: Path
    package: str

    def program(self, name):
        """Loaded only when asked for, since an earlier release cannot run a later one's."""
        return import_module(f"{self.package}.{name}", __package__)


RELEASES = {
    "first": Release("ee1f56c", "0.1.0", DATA, ".released"),
    "second": Release("81261f5", "0.1.0", DATA / "second", ".released.second"),
}


def write_json(path, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def finished_study(scenario, contents, path):
    pyirs.Campaign(scenario(), path).run(workers=1, progress=False)
    np.savez_compressed(path.with_suffix(".npz"), **contents(pyirs.load(path)))


def interrupted_study(path):
    draws, draw = count(), pyirs.Network.draw

    def draw_until_interrupted(network, rng):
        if next(draws) == 19:
            raise KeyboardInterrupt
        return draw(network, rng)

    with patch.object(pyirs.Network, "draw", draw_until_interrupted), suppress(KeyboardInterrupt):
        pyirs.Campaign(study.scenario(), path).run(workers=1, progress=False)


def own_writers(name):
    if name == "first":
        return {
            "subclasses.json": lambda path: write_json(path, {part.__name__: part() for part in subclasses.PARTS}),
            "finished.h5": partial(finished_study, study.scenario, study.contents),
            "interrupted.h5": interrupted_study,
        }
    studies = RELEASES[name].program("study")
    return {f"{each}.h5": partial(finished_study, build, studies.contents) for each, build in studies.STUDIES.items()}


def record(name):
    release = RELEASES[name]
    if pyirs.__version__ != release.version or hasattr(pyirs, "StarModel") == (name == "first"):
        raise SystemExit(f"this pyirs is not the {name} release: install commit {release.commit}")
    scenes = release.program("scenes")
    writers = {
        "names.json": lambda path: write_json(path, release.program("interface").names()),
        "flags.json": lambda path: write_json(path, interface.flags()),
        "channels.json": lambda path: write_json(path, {n: scenes.fingerprint(n) for n in scenes.DRAWS}),
    }
    for file, write in (writers | own_writers(name)).items():
        if not (release.folder / file).exists():
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                write(release.folder / file)


if __name__ == "__main__":
    record(sys.argv[1])
