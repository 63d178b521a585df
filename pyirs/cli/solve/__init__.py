"""Run an optimizer on your own channel files, and save the designs."""

import argparse
from pathlib import Path

from pyirs.cli import common
from pyirs.cli.solve import channel_options, optimizer_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = "MATLAB, .npz, .npy, HDF5 or CSV files of channels"
    parser.add_argument("files", nargs="*", action="extend", default=None, metavar="FILE", help=formats)
    parser.set_defaults(usage_error=parser.error)
    channel_options.add_arguments(parser)
    optimizer_options.add_arguments(parser)

    add = parser.add_argument_group("run and output").add_argument
    add("--workers", type=common.count, metavar="N", help="processes (default: one per allotted CPU)")
    add("--out", type=Path, help="a .mat, .npz or .h5 file, or a folder (default: FILE_solved, in this folder)")
    add("--force", action="store_true", help="replace the output if it exists")
    add("--accept-changes", action="store_true", help="resume although the files or the options have changed")
    add("--no-channels", action="store_true", help="leave the channels out of the output")


def run(arguments: argparse.Namespace) -> int:
    if not arguments.files:
        arguments.usage_error("the following arguments are required: FILE")
    from pyirs.cli.solve.driver import solve

    return solve(arguments)
