"""Describes the installed pyirs's public names and command line as plain data."""

import argparse
import inspect
import tempfile
from importlib.metadata import entry_points
from pathlib import Path
from unittest.mock import patch

import numpy as np

import pyirs

PROTOCOLS = ("__call__", "__add__", "__len__", "__iter__", "__getitem__", "__hash__")
INHERITED = {*dir(Exception), *dir(tuple)} - {"count", "index", *PROTOCOLS}


def names(further_samples=()):
    """Each public name, and each public member of a class or of a sample of its instances, by its dotted path."""
    public = {name: getattr(pyirs, name) for name in pyirs.__all__}
    for module in (pyirs.presets, pyirs.testing):
        prefix = module.__name__.removeprefix("pyirs.")
        public |= {f"{prefix}.{name}": getattr(module, name) for name in module.__all__}
    classes = {name: value for name, value in public.items() if inspect.isclass(value)}
    found = {name: _describe(value) for name, value in public.items()}
    for name, kind in classes.items():
        found[name]["bases"] = [other for other, base in classes.items() if issubclass(kind, base) and other != name]
        found[name]["bases"] += [base.__name__ for base in kind.__mro__[1:] if base.__module__ == "builtins"]
        found[name]["abstract"] = sorted(getattr(kind, "__abstractmethods__", ()))
        found |= {f"{name}.{member}": _describe(getattr(kind, member)) for member in _members(kind)}
    for name, sample in [*_samples(), *further_samples]:
        found |= {f"{name}.{member}": {} for member in _members(sample) if f"{name}.{member}" not in found}
    return dict(sorted(found.items()))


def flags():
    """Each command's flags, and its positional arguments by their places."""
    found = {}
    commands = next(action for action in _parser()._actions if isinstance(action, argparse._SubParsersAction))
    for command, parser in {"pyirs": _parser(), **commands.choices}.items():
        positional = [action for action in parser._actions if not action.option_strings]
        for action in parser._actions:
            for flag in action.option_strings or [f"#{positional.index(action)}"]:
                found[f"{command} {flag}"] = {
                    "values": action.nargs,
                    "required": action.required,
                    "default": _literal(action.default),
                    "choices": action.choices and list(action.choices),
                }
    return found


def command(*arguments):
    """Runs the installed ``pyirs`` command in this process, and returns its exit status."""
    return entry_points(group="console_scripts")["pyirs"].load()(list(arguments))


def _parser():
    class CaughtError(BaseException):
        pass

    def catch(parser, *_):
        raise CaughtError(parser)

    try:
        with patch.object(argparse.ArgumentParser, "parse_known_args", catch):
            command("--help")
    except CaughtError as caught:
        return caught.args[0]


def _members(owner):
    def offered(name):
        if name in PROTOCOLS:
            return inspect.isclass(owner) and getattr(owner, name) is not None
        return not name.startswith("_") and name not in INHERITED

    return filter(offered, dir(owner))


def _describe(value):
    if not (inspect.isfunction(value) or inspect.ismethod(value) or inspect.isclass(value)):
        return {}
    if inspect.isclass(value) and issubclass(value, BaseException):
        return {}
    parameters = inspect.signature(value).parameters.values()
    return {
        "arguments": [[p.name, p.kind.name, None if p.default is p.empty else _literal(p.default)] for p in parameters]
    }


def _literal(default):
    """A default that is an object may gain settings, so only its class is promised."""
    return repr(default) if isinstance(default, int | float | str | tuple | list | None) else type(default).__name__


def _samples():
    """Instances, for the attributes that a class does not show."""
    network = pyirs.presets.paper(elements=2)
    realization, budget = network.draw(0), network.link_budget()
    seen = []

    class Spy(pyirs.FreeSpace):
        def loss_db(self, geometry, rng):
            seen.append(geometry)
            return super().loss_db(geometry, rng)

    network.direct = pyirs.Link(Spy())
    network.draw(0)
    optimizers = [pyirs.JointOptimizer(), pyirs.OMAOptimizer(), pyirs.SDMAOptimizer(), pyirs.RSMAOptimizer()]
    scenario = pyirs.Scenario(network=network, optimizers={"NOMA": optimizers[0]}, trials=2)
    with tempfile.TemporaryDirectory() as folder:
        campaign = pyirs.Campaign(scenario, Path(folder, "sample.h5"))
        results = campaign.run(workers=1, progress=False)
    samples = [
        *(network, network.base_station, network.surfaces[0], network.users[0], network.direct, seen[0], budget),
        *(pyirs.ULA(2), pyirs.URA(2, 2), pyirs.CosinePattern(), pyirs.Clusters([(0, 0, 0)], spread=1)),
        *(pyirs.Rectangle(x=(0, 1), y=(0, 1), z=0), pyirs.Disc((0, 0, 0), 1), pyirs.Ring((0, 0, 0), 1, 2)),
        *(pyirs.LogDistance(2), pyirs.UrbanMicro(), pyirs.Shadowing(1), pyirs.PenetrationLoss(1), pyirs.Blocked()),
        *(pyirs.Wall((0, 0), (1, 1)), pyirs.Rayleigh(), pyirs.Rician(), pyirs.LineOfSight()),
        *(
            realization,
            realization.surfaces[0],
            pyirs.PracticalAmplitude(),
            pyirs.TabulatedAmplitude([0, 1], np.ones(2)),
        ),
        *(*optimizers, *(optimizer.solve(realization) for optimizer in optimizers), pyirs.AlternatingOptimizer()),
        *(pyirs.WithoutIRS(optimizers[0]), pyirs.RandomPhases(optimizers[0])),
        *(pyirs.ImperfectCSI(optimizers[0], nmse_db=0), pyirs.SumRate(), pyirs.MinPower(1)),
        *(scenario, campaign, results, results["NOMA"], results["NOMA"].mean(), pyirs.Failure("", 0, {}, "")),
    ]
    rows = [("LinkBudget.links[0]", budget.links[0]), ("LinkBudget.users[0]", budget.users[0])]
    return [(type(sample).__name__, sample) for sample in samples] + rows
