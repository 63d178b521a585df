"""A campaign for the survival tests to kill: killable.py FILE WORKERS. It prints a line when it starts."""

import sys

import toys

import pyirs
from pyirs.campaign import batch_plan
from pyirs.store.file import journal


def scenario(log, pause):
    optimizers = {"logged": toys.Logged(log, pause), "flaky": toys.Flaky(), "slots": toys.Slots(0.5)}
    return toys.scenario(optimizers=optimizers, trials=40, store=["designs", "histories", "channels"])


if __name__ == "__main__":
    # Save and merge all the time, so that a kill is likely to fall into a write.
    batch_plan.BATCH_SECONDS, journal.SAVE_SECONDS, journal.MERGE_ENTRIES, journal._MERGE_SHARE = 0.02, 0.0, 4, 1.0
    print("started", flush=True)
    pyirs.Campaign(scenario(sys.argv[1] + ".log", 0.002), sys.argv[1]).run(int(sys.argv[2]), progress=False)
