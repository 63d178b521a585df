"""Options and steps that several commands share."""

import argparse
import ast
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pyirs.campaign.script_options import Shell
    from pyirs.results.results import Results

METRIC_HELP = (
    "min_rate, sum_rate, value, rates, fairness, power_w, power_dbm, upper_bound, seconds, feasible, mean_rate, "
    "edge_rate, worst_rate, a rate with _mbps added, or one of the scenario's own"
)
DPI = 200
_MARK = "Drawn by pyirs"


class _Unnamed(str):
    """The default of ``--metric``, as against the same name typed."""


DEFAULT_METRIC = _Unnamed("min_rate")


def named_metric(arguments: argparse.Namespace) -> str | None:
    return None if arguments.metric is DEFAULT_METRIC else str(arguments.metric)


def add_campaign_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--trials", type=count, metavar="N", help="trials per point; smaller counts per optimizer scale with it")
    add("--workers", type=count, metavar="N", help="processes (default: one per allotted CPU)")
    add("--out", type=Path, metavar="FOLDER", help="where to write (default: results)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler, such as tcp://HOST:8786")
    add("--retry-failed", action="store_true", help="run the failed trials again")
    add("--accept-changes", action="store_true", help="resume although the scene or an optimizer has changed")
    add_style(parser)


def add_style(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--style", metavar="NAME", help="ieee for one column of a paper, or a matplotlib style")


@contextmanager
def figure_style(name: str | None) -> Iterator[None]:
    """Within this, figures follow ``--style`` and need no screen."""
    import matplotlib
    from matplotlib import style

    matplotlib.use("Agg")
    with ExitStack() as stack:
        try:
            stack.enter_context(style.context(["pyirs.ieee" if name.lower() == "ieee" else name] if name else []))
        except (OSError, ImportError):
            raise ValueError(f"--style {name} is unknown: give ieee, or a matplotlib style's name or file") from None
        yield


@contextmanager
def campaign_shell(arguments: argparse.Namespace) -> Iterator["Shell"]:
    """Within this, every campaign follows the options above, and figures need no screen."""
    from pyirs.campaign.script_options import Shell

    out = (arguments.out or Path("results")).expanduser()
    if out.exists() and not out.is_dir():
        raise ValueError(f"--out {out} is a file: give a folder")
    with figure_style(arguments.style), ExitStack() as stack:
        client = stack.enter_context(_dask_client(arguments.scheduler)) if arguments.scheduler else None
        given = {name: getattr(arguments, name) for name in ("trials", "workers", "retry_failed", "accept_changes")}
        shell = Shell(out, bool(arguments.out), executor=client, **given)
        stack.enter_context(shell.applied())
        yield shell


def add_selection(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="a campaign's .h5 file")
    add("--optimizer", action="append", default=[], metavar="NAME", help="only this one; may be repeated")
    add("--at", action="append", default=[], metavar="NAME=VALUE", help="fix a swept name; may be repeated")


def selected(arguments: argparse.Namespace, *, extras: bool = False) -> "Results":
    from pyirs import _checks
    from pyirs.results.results import Results
    from pyirs.store.file.paths import checked_path
    from pyirs.store.file.reading import read

    results = Results(read(checked_path(arguments.file), extras=extras))
    for name in arguments.optimizer:
        _checks.one_of("--optimizer", name, results.optimizers)
    return results.select(*arguments.optimizer, **point(arguments.at, results.sweep))


def least_rate(results: "Results") -> str:
    """The metric that is shown unless another is named."""
    from pyirs.results.results import usual_metric

    return "min_rate_mbps" if usual_metric(results).endswith("_mbps") else "min_rate"


def point(entries: list[str], sweep: Mapping[str, tuple[Any, ...]]) -> dict[str, Any]:
    """What ``--at`` gave. A value is one that ``sweep`` prints so, or else a number, None, a tuple or text."""
    found = {}
    for entry in entries:
        name, equals, text = entry.partition("=")
        if not equals:
            raise ValueError(f"--at {entry} has no value: give NAME=VALUE, such as power_dbm=10")
        exact = [value for value in sweep.get(name, ()) if str(value) == text]
        found[name] = exact[0] if exact else _literal(text)
    return found


def target(arguments: argparse.Namespace, suffix: str) -> Path:
    """The file that ``--out`` means: by default the input's name with this suffix."""
    path: Path = (arguments.out or arguments.file.parent).expanduser()
    if path.is_dir() or not path.suffix:
        path /= arguments.file.stem + suffix
    if path.exists() and path.samefile(arguments.file.expanduser()):
        raise ValueError(f"--out {path} is the input file: give another name")
    return path


def save_figure(figure: Any, path: Path, overwrite: bool) -> None:
    import matplotlib
    from matplotlib import pyplot

    from pyirs.results.export import new_file

    marked = {"metadata": {"Creator": _MARK}} if path.suffix.lower() in (".png", ".pdf") else {}
    # A style that sets the resolution is meant for print, where cropping would change the column's width.
    size = {} if matplotlib.rcParams["savefig.dpi"] != "figure" else {"dpi": DPI, "bbox_inches": "tight"}
    with new_file(path, overwrite) as temporary, matplotlib.rc_context({"pdf.fonttype": 42}):  # IEEE takes no Type 3
        figure.savefig(temporary, **size, **marked)
    pyplot.close(figure)
    print(f"Wrote {path}")


def redraw(figure: Any, path: Path) -> None:
    """Replaces the figure of an earlier run, but no other file."""
    if path.is_dir() or (path.exists() and _MARK.encode() not in path.read_bytes()):
        warnings.warn(f"{path} is kept, since pyirs did not draw it: remove it, or give another --out", stacklevel=1)
    else:
        save_figure(figure, path, overwrite=True)


def report_failures(results: "Results", path: Path) -> int:
    """Says how many trials failed. The exit status is 1 if an optimizer has nothing else."""
    from pyirs.results.results import table_of

    if failures := results.failures:
        print(f"pyirs: {len(failures)} trials failed in {path}. The first:", file=sys.stderr)
        print(f"{failures[0]!r}\n{failures[0].traceback}", file=sys.stderr)
    return int(any(not table_of(results).solved(name).any() for name in results))


def _literal(text: str) -> Any:
    with suppress(ValueError, SyntaxError, MemoryError, RecursionError, TypeError):
        return ast.literal_eval({"null": "None", "true": "True", "false": "False"}.get(text, text))
    with suppress(ValueError):
        return float(text)
    return text


def _dask_client(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ImportError("--scheduler needs Dask: pip install 'dask[distributed]'") from None
    try:
        return Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise OSError(f"--scheduler {address} does not answer ({error}): check the address") from None


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def whole(text: str) -> int:
    """Also from ``1e3`` and ``20.0``."""
    with suppress(ValueError):
        return int(text)
    if not float(text).is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(float(text))


def count(text: str) -> int:
    with suppress(ValueError):
        if (number := whole(text)) > 0:
            return number
    raise argparse.ArgumentTypeError(f"{text!r} is not a count: give a whole number of at least 1")
