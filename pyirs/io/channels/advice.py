"""What to tell someone whose mapping is missing or does not fit: the variables, and a call that would work."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import islice, permutations, product
from typing import NamedTuple, TypeAlias

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.channels.mapped_files import Source
from pyirs.io.channels.mapping import LEGEND, LINK_AXES, Mapping, Term

MAX_LISTED = 40
MAX_SHAPES = 8  # that are tried for each link

Speller: TypeAlias = Callable[[list[str], Mapping], str]


class _Option(NamedTuple):
    """Variables of one shape, and one way to name their axes."""

    names: list[str]
    axes: str
    sizes: dict[str, int]


def python_call(paths: list[str], mapping: Mapping) -> str:
    arguments = [*map(repr, paths), *(f"{link}={value!r}" for link, value in mapping.items())]
    return f"pyirs.read_channels({', '.join(arguments)}, power_dbm=10, noise_dbm=-90)"


def advice(problem: str, files: Sequence[ArrayFile], given: Mapping, spell: Speller) -> str:
    lines = [problem + "."]
    for file in files[:3]:
        listed = [(name, variable) for name, variable in file.variables.items() if variable.listed]
        lines.append(f"{file.name} holds:")
        for name, variable in listed[:MAX_LISTED]:
            lines.append(
                f"  {name if name.isprintable() else repr(name):12} {variable.shape}  {variable.note}".rstrip()
            )
        lines += [f"  and {len(listed) - MAX_LISTED} more"] * (len(listed) > MAX_LISTED)
    lines.append(f"Name each link's variable with its axes, where {LEGEND}.")
    if mapping := _suggest(files, given):
        lines.append(
            "This call fits the shapes. Check its variables, axes, conj(...), power and noise before you use it:"
        )
        lines.append("  " + spell([file.name for file in files], mapping))
    return "\n".join(lines)


def _suggest(files: Sequence[ArrayFile], given: Mapping) -> Mapping | None:
    """Keeps to the variables that the user named if it can, and is verified against the files."""
    shapes = {
        name: tuple(length for length in variable.shape if length > 1)
        for file in files[:MAX_LISTED]
        for name, variable in file.variables.items()
        if variable.read and variable.listed and variable.size > 1
    }
    mentions = {link: re.findall(r"(conj\()?([^\s\[\]'\",]+)", repr(value)) for link, value in given.items()}
    named = {link: [name for _, name in found if name in shapes] for link, found in mentions.items()}
    conjugated = {name for found in mentions.values() for conjugate, name in found if conjugate}
    for preferred in (named, {}):
        options = {link: _options(link, preferred.get(link) or list(shapes), shapes) for link in LINK_AXES}
        for choice in islice(sorted(_choices(options), key=_oddness), 200):
            mapping = _spelled(choice, conjugated)
            try:
                Source(files, mapping)
            except ValueError:
                continue
            return mapping
    return None


def _options(link: str, names: list[str], shapes: dict[str, tuple[int, ...]]) -> list[_Option]:
    groups = defaultdict(list)
    for name in names:
        groups[shapes[name]].append(name)
    return [
        _Option(group, "".join(axes), dict.fromkeys(LINK_AXES[link], 1) | dict(zip(axes, shape, strict=True)))
        for shape, group in islice(groups.items(), MAX_SHAPES)
        for axes in permutations(LINK_AXES[link] + "T", len(shape))
    ]


def _choices(options: dict[str, list[_Option]]) -> Iterator[dict[str, _Option]]:
    surfaces = [{"cascade": cascade} for cascade in options["cascade"]]
    for incident, reflected in product(options["incident"], options["reflected"]):
        if _agree(incident, reflected):
            surfaces.append({"incident": incident, "reflected": reflected})
    for surface in surfaces:
        directs = [direct for direct in options["direct"] if all(_agree(direct, link) for link in surface.values())]
        for choice in (surface, *({"direct": direct, **surface} for direct in directs)):
            groups = [link.names for link in choice.values()]
            if all(groups.count(names) <= len(names) for names in groups):
                yield choice


def _agree(first: _Option, second: _Option) -> bool:
    return all(second.sizes.get(axis, size) == size for axis, size in first.sizes.items())


def _oddness(choice: dict[str, _Option]) -> tuple[int, ...]:
    """Usual data has three links, more elements than antennas or users, and its draws first or last in each link."""
    links = choice.values()
    sizes = {axis: size for link in links for axis, size in link.sizes.items()}
    draws_at = {"none" if "T" not in link.axes else link.axes[-1] == "T" for link in links}
    inner_draws = sum("T" in link.axes[1:-1] for link in links)
    few_elements = (sizes["M"] < sizes["N"]) + (sizes["M"] < sizes["K"])
    shared = len(links) - len({link.names[0] for link in links})
    oddness = few_elements + inner_draws + shared + len(draws_at) - 2 * len(links)
    return oddness, -max(len(link.axes) for link in links), sizes["K"], sizes["N"]


def _spelled(choice: dict[str, _Option], conjugated: set[str]) -> Mapping:
    own_groups = len({option.names[0] for option in choice.values()}) == len(choice)
    by_user = [option for link, option in choice.items() if link != "incident"]
    as_lists = own_groups and len(by_user) == 2 and 1 < len(by_user[0].names) == len(by_user[1].names) <= 16
    mapping: Mapping = {}
    used: set[str] = set()
    for link, option in choice.items():
        names = [name for name in option.names if name not in used]
        names = names if as_lists and link != "incident" and "K" not in option.axes else names[:1]
        used.update(names)
        terms = [str(Term(name, option.axes, name in conjugated)) for name in names]
        mapping[link] = terms[0] if len(terms) == 1 else terms
    return mapping
