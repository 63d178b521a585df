"""The ``pyirs`` command. Each subcommand is a module with ``add_arguments`` and ``run``. Internal.

Those modules import NumPy and the rest inside ``run``, so that ``--help`` answers at once.
"""

import argparse
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence

import pyirs
from pyirs.cli import demo, export, info, plot, run, solve
from pyirs.cli.script import ScriptError

_COMMANDS = {"demo": demo, "run": run, "info": info, "plot": plot, "export": export, "solve": solve}


def main(argv: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    parser = _parser()
    arguments = parser.parse_args([_as_value(word) for word in (sys.argv[1:] if argv is None else argv)])
    if arguments.command is None:
        parser.print_help()
        return 2
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a table must print in any locale
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = _COMMANDS[arguments.command].run(arguments)
        sys.stdout.flush()
        return status or 0
    except BrokenPipeError:  # as in `pyirs info FILE | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        resume = " Finished trials are saved: the same command resumes." * (arguments.command in ("demo", "run"))
        print(f"pyirs: interrupted.{resume}", file=sys.stderr)
        return 130
    except ScriptError as error:
        print(error, end="", file=sys.stderr)
    except (ValueError, TypeError, OSError, RuntimeError, ImportError, MemoryError) as error:
        print(f"pyirs: error: {_message(error)}", file=sys.stderr)
    return 1


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="pyirs", description=str(pyirs.__doc__).partition("\n")[0])
    parser.add_argument("--version", action="version", version=f"pyirs {pyirs.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, module in _COMMANDS.items():
        summary = str(module.__doc__).partition("\n")[0]
        module.add_arguments(commands.add_parser(name, help=summary, description=summary))
    return parser


def _as_value(word: str) -> str:
    """argparse takes ``-1e2`` and ``-0.2+0.8i`` for options, unless they hold a space. Numbers ignore one."""
    return f" {word}" if re.fullmatch(r"-\.?\d\S*", word) and not re.fullmatch(r"-\d*\.?\d+", word) else word


def _message(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    return " ".join([str(error) or type(error).__name__, *getattr(error, "__notes__", ())])


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"pyirs: warning: {message}", file=sys.stderr)
