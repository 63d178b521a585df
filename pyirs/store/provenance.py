"""What a results file says about the runs that made it."""

import inspect
import linecache
import platform
from contextlib import suppress
from datetime import UTC, datetime
from functools import cache
from typing import Any

import pyirs

_LIBRARIES = ("numpy", "scipy", "h5py", "cvxpy")


def calling_source(network: Any) -> str:
    """The script or notebook cell that is building a Scenario, and its network function if that stands elsewhere."""
    source = ""
    frame = inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith((__name__, "pyirs.campaign.")):
        frame = frame.f_back
    if frame and not frame.f_globals.get("__name__", "").startswith("pyirs."):
        linecache.checkcache(frame.f_code.co_filename)
        source = "".join(linecache.getlines(frame.f_code.co_filename, frame.f_globals))
    with suppress(OSError, TypeError):
        function = inspect.getsource(network)
        if function not in source:
            source = f"{function}\n\n{source}"
    return source


def this_run(source: str, accepted: list[str]) -> dict[str, Any]:
    started = datetime.now(UTC).isoformat(timespec="seconds")
    run = {"started": started, "machine": _machine(), "versions": dict(_versions()), "source": source}
    return run | ({"accepted": accepted} if accepted else {})


@cache
def _versions() -> dict[str, str]:
    from importlib import metadata  # workers never need it

    versions = {"pyirs": pyirs.__version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions


def _machine() -> str:
    models = []
    with suppress(OSError), open("/proc/cpuinfo") as lines:
        models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return " ".join([platform.system(), platform.machine(), *models[:1]])
