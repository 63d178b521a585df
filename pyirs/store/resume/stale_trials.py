"""Finds trials that pyirs 0.1.0 got wrong, where the file shows it. docs/recompute.md tells users of them.

A record of a scene or of an optimizer carries the version that vouches for its trials. Those of 0.1.0 carry none.
"""

import json

import pyirs

VERSION_KEY = "pyirs"
TRACED = "pyirs 0.1.0 traced its channels, with every reflection at 3.5 GHz"
SECRECY = "pyirs 0.1.0 made its secrecy designs, with a search that often collapsed to 0"
_EAVESDROPPER = ".objective.eavesdroppers[0]"


def signed_settings(record: str) -> str:
    return json.dumps(json.loads(record) | {VERSION_KEY: pyirs.__version__})


def is_unsigned_scene(record: str) -> bool:
    return bool(record) and not any(summary and VERSION_KEY in summary for summary in json.loads(record))


def has_stale_secrecy(record: str) -> bool:
    """A built-in search is known by its ``effort``, in a subclass and inside a wrapper too."""
    if _EAVESDROPPER not in record or VERSION_KEY in (parsed := json.loads(record)):
        return False
    values = parsed["values"]
    return any(path.endswith(_EAVESDROPPER) and path.replace(_EAVESDROPPER, ".effort") in values for path in values)
