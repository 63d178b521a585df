"""A mapping that fits the files, if it is plain which of their variables are the channels."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import permutations, product
from typing import NamedTuple, TypeAlias

import numpy as np

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import Variable
from pyirs.io.channels.mapping.formulas import LINK_AXES, Mapping, Term, named_axes
from pyirs.io.channels.mapping.lookup import series_of
from pyirs.io.channels.mapping.source import mapped_source

MAX_FILES = 2000
MAX_ARRAYS = 200  # whose values are looked at
MAX_SHAPES = 3
MAX_SAMPLED = 2**24  # numbers in a variable that must be read whole to be looked at
MAX_USER_ANTENNAS, MIN_SUBCARRIERS = 8, 4  # of what is suggested

_CHANNEL_NAME = re.compile(r"(?i)[hgf]{1,2}[a-z]{0,3}([\W_\d].*)?|.*(chan|direct|incident|reflected|cascade).*")
_OTHER_WORDS = re.compile(
    r"(?i)[wvxyznp]|theta|phi|psi|phases?|init|start|opt|noise|loss|pl|path|pathloss|dist|pos|gains?|freq|snr|rates?|"
    r"beam.*|precod.*|eff|eq|est|hat|err|error|old|tmp|temp|coefficients"
)
_ROLES = {
    "direct": re.compile(r"(?i).*direct.*|h_?(d|bu|au|su)(?![a-z]).*"),
    "incident": re.compile(r".*[iI]ncident.*|[GF](?![a-z]).*|(?i:h_?(t|[abs][irs])(?![a-z]).*)"),
    "reflected": re.compile(r"(?i).*reflected.*|[hg]_?(r[cd]?|[irs]u)(?![a-z]).*"),
    "cascade": re.compile(r"(?i).*casc.*|c(?![a-z]).*"),
}


class _Option(NamedTuple):
    """One variable, or one for each user, and one way to name the axes."""

    names: tuple[str, ...]
    axes: tuple[str, ...]
    sizes: dict[str, int]


_Choice: TypeAlias = dict[str, _Option]


def suggest(files: Sequence[ArrayFile], given: Mapping) -> Mapping | None:
    """A mapping of the variables that the user named, or else of all that look like channels and no others."""
    arrays: dict[str, tuple[ArrayFile, Variable]] = {}
    for file in files[:MAX_FILES]:
        for name, variable in file.variables.items():
            if variable.read and variable.listed and variable.size > 1:
                arrays.setdefault(name, (file, variable))
    mentions = {link: re.findall(r"(conj\()?([^\s\[\]'\",]+)", repr(value)) for link, value in given.items()}
    mentions.pop("coupling", None)
    named = {link: [name for _, name in found if name in arrays] for link, found in mentions.items()}
    conjugated = {name for found in mentions.values() for conjugate, name in found if conjugate}
    likely = _likely_channels(arrays)
    pools = [dict.fromkeys(LINK_AXES, likely)]
    shapes = {name: tuple(n for n in variable.shape if n > 1) for name, (_, variable) in arrays.items()}
    if series := _as_series(likely, arrays):  # numbered matrices are likelier draws, and numbered vectors users
        pools.insert(any(len(shapes[name]) < 2 for name in series), dict.fromkeys(LINK_AXES, series))
    if named and all(named.values()):
        pools.insert(0, named)
    for letters, pool in product(("T", "TR", "TF", "TRF"), pools):  # further axes only where fewer do not fit
        if mapping := _best(files, _choices(pool, shapes, letters), conjugated):
            return mapping
    # Among other complex arrays, only a whole set of links with the usual names is plain enough.
    usual = {link: list(filter(_has_usual_name, likely)) for link in LINK_AXES}
    return _best(files, (choice for choice in _choices(usual, shapes, "T") if len(choice) == 3), conjugated)


def _likely_channels(arrays: dict[str, tuple[ArrayFile, Variable]]) -> list[str]:
    """Leaves out tables of losses and distances, phases, constants, and what is named as something else."""
    samples = {}
    for name, (file, variable) in list(arrays.items())[:MAX_ARRAYS]:
        words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", _last_part(name))
        other = [word for place, word in enumerate(words) if len(word) > 1 or not place]
        if any(map(_OTHER_WORDS.fullmatch, other)):
            continue
        if not variable.sliceable and variable.size > MAX_SAMPLED:
            samples[name] = np.array([1, 2j])
        else:
            samples[name] = file.read(variable, (slice(4),) * len(variable.shape)).astype(complex).ravel()
    any_complex = any(sample.imag.any() for sample in samples.values())
    likely = []
    for name, sample in samples.items():
        usual_name = _has_usual_name(name)
        if sample.imag.any():
            fits = usual_name or not np.allclose(np.abs(sample), 1)
        elif any_complex:
            fits = usual_name and sample.real.min() < 0 < sample.real.max()
        else:
            fits = usual_name or sample.real.min() < 0 < sample.real.max()
        likely += [name] * bool(fits)
    return likely if len(arrays) <= MAX_ARRAYS or _as_series(list(arrays), arrays) else []


def _as_series(names: list[str], arrays: dict[str, tuple[ArrayFile, Variable]]) -> list[str]:
    """The first of each series of numbered files, if there is one."""
    firsts = {series_of(name) if arrays[name][0].format.unnamed else name: name for name in reversed(names)}
    return list(firsts.values()) if len(firsts) < len(names) else []


def _has_usual_name(name: str) -> bool:
    return bool(_CHANNEL_NAME.fullmatch(_last_part(name)))


def _last_part(name: str) -> str:
    return re.split("[./]", name)[-1]


def _choices(pool: dict[str, list[str]], shapes: dict[str, tuple[int, ...]], letters: str) -> Iterator[_Choice]:
    """The ways to use each variable of the pool exactly once. Beside their own axes, links may have ``letters``."""
    wanted = sorted({name for names in pool.values() for name in names})
    if len({shapes[name] for name in wanted}) > MAX_SHAPES:
        return
    if letters != "T" and (
        len(wanted) > 3 or max((len(shapes[name]) for name in wanted), default=0) < len(letters) + 1
    ):
        return
    options = {link: _options(link, pool.get(link, []), shapes, letters) for link in LINK_AXES}
    surfaces: list[_Choice] = [{}, *({"cascade": cascade} for cascade in options["cascade"])]
    for incident, reflected in product(options["incident"], options["reflected"]):
        if _agree(incident, reflected):
            surfaces.append({"incident": incident, "reflected": reflected})
    for surface in surfaces:
        directs = [direct for direct in options["direct"] if all(_agree(direct, link) for link in surface.values())]
        for choice in (surface, *({"direct": direct, **surface} for direct in directs)):
            if choice and sorted(name for option in choice.values() for name in option.names) == wanted:
                yield choice


def _options(link: str, names: list[str], shapes: dict[str, tuple[int, ...]], letters: str) -> list[_Option]:
    own = LINK_AXES[link] + "R" * ("R" in letters and link != "incident")
    by_shape = defaultdict(list)
    for name in names:
        by_shape[shapes[name]].append(name)
    options = []
    for shape, alike in by_shape.items():
        groups = [(name,) for name in alike if len(alike) <= 3] + [tuple(alike)] * (1 < len(alike) <= 16)
        for group, axes in product(groups, permutations(own + letters.replace("R", ""), len(shape))):
            sizes = dict.fromkeys(own, 1) | dict(zip(axes, shape, strict=True))
            if sizes.get("R", 1) > MAX_USER_ANTENNAS or ("F" in letters and sizes.get("F", 0) < MIN_SUBCARRIERS):
                continue
            if len(group) == 1:
                options.append(_Option(group, axes, sizes))
            elif link != "incident" and "K" not in axes and len(shape) < 3:
                options.append(_Option(group, axes, sizes | {"K": len(group)}))
    return options


def _agree(first: _Option, second: _Option) -> bool:
    return all(second.sizes.get(axis, size) == size for axis, size in first.sizes.items())


def _best(files: Sequence[ArrayFile], choices: Iterator[_Choice], conjugated: set[str]) -> Mapping | None:
    """The choice of least penalty, unless it is unusual, or an equal one gives the variables other links."""
    ranked = sorted(((_penalty(choice), choice) for choice in choices), key=lambda pair: pair[0])
    for penalty, choice in ranked[:50]:
        roles = {tuple((link, o.names) for link, o in other.items()) for rank, other in ranked if rank == penalty}
        if penalty[0] > 0 or len(roles) > 1:
            return None
        mapping: Mapping = {}
        for link, option in choice.items():
            terms = [
                ("conj({})" if name in conjugated else "{}").format(Term(name, option.axes)) for name in option.names
            ]
            mapping[link] = terms[0] if len(terms) == 1 else terms
        with suppress(ValueError):
            mapped_source(files, mapping, {})
            return mapping
    return None


def _penalty(choice: _Choice) -> tuple[int, ...]:
    """Usual data has names that suit their links, many elements, and its draws first or last in each link."""
    links = choice.values()
    sizes = {axis: size for link in links for axis, size in link.sizes.items()}
    hints = {
        (link, role)
        for link, option in choice.items()
        for role, pattern in _ROLES.items()
        if all(pattern.fullmatch(_last_part(name)) for name in option.names)
    }
    misnamed = sum(link != role and (link, link) not in hints for link, role in hints)
    draws_at = {"none" if "T" not in link.axes else link.axes[-1] == "T" for link in links}
    inner_draws = sum("T" in link.axes[1:-1] for link in links)
    few_elements = sum(sizes.get("M", np.inf) < sizes[axis] for axis in "KN")
    unusual = ("cascade" in choice) + (len(links) == 1 and 1 in (sizes["K"], sizes["N"]))
    penalty = few_elements + inner_draws + len(draws_at) + unusual - 2 * len(links)
    turned = sum(
        [axis for axis in o.axes if axis not in "TF"] != [a for a in named_axes(link)[2:] if a in o.axes]
        for link, o in choice.items()
    )
    band = sizes.get("F", 1)
    odd_band = bool(band % 12 and band & (band - 1))  # neither resource blocks nor the size of an FFT
    longest = -max(len(link.axes) for link in links)
    return misnamed, penalty, longest, odd_band, sizes["K"] * sizes.get("R", 1), sizes["N"], turned
