"""Writes data/ from the programs in released/. Run it with the first release (commit ee1f56c) installed.

What is recorded is what was promised, so a file that exists is never written again. To promise more, add to a program
in released/, delete its JSON file and record it again from that release: the old entries must come out unchanged.
"""

import json
import tempfile
from contextlib import chdir, suppress
from itertools import count
from pathlib import Path
from unittest.mock import patch

import numpy as np
from released import interface, scenes, study, subclasses

import pyirs

DATA = Path(__file__).resolve().with_name("data")


def write_json(path, entries):
    lines = [f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items()]
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def finished_study(path):
    pyirs.Campaign(study.scenario(), path).run(workers=1, progress=False)
    np.savez_compressed(path.with_suffix(".npz"), **study.contents(pyirs.load(path)))


def interrupted_study(path):
    draws, draw = count(), pyirs.Network.draw

    def draw_until_interrupted(network, rng):
        if next(draws) == 19:
            raise KeyboardInterrupt
        return draw(network, rng)

    with patch.object(pyirs.Network, "draw", draw_until_interrupted), suppress(KeyboardInterrupt):
        pyirs.Campaign(study.scenario(), path).run(workers=1, progress=False)


WRITERS = {
    "names.json": lambda path: write_json(path, interface.names()),
    "flags.json": lambda path: write_json(path, interface.flags()),
    "channels.json": lambda path: write_json(path, {name: scenes.fingerprint(name) for name in scenes.DRAWS}),
    "subclasses.json": lambda path: write_json(path, {part.__name__: part() for part in subclasses.PARTS}),
    "finished.h5": finished_study,
    "interrupted.h5": interrupted_study,
}

if __name__ == "__main__":
    if hasattr(pyirs, "StarModel"):
        raise SystemExit("this pyirs is newer than the first release: install commit ee1f56c")
    for name, write in WRITERS.items():
        if not (DATA / name).exists():
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                write(DATA / name)
