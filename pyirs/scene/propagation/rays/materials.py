"""Replaces a scene's materials by name."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pyirs import _checks
from pyirs.scene import settings
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.scenery import Material, Scenery

ELECTRICAL = ("relative_permittivity", "conductivity")
RULES: dict[str, settings.Rule] = {
    "relative_permittivity": settings.between(1, 1e12),
    "conductivity": settings.between(0, 1e12),
    "thickness": _checks.positive,
}


def checked_materials(name: str, value: Any) -> dict[str, dict[str, Any]]:
    """Each new material as a mapping of its settings."""
    if not isinstance(value, Mapping) or not all(isinstance(key, str) for key in value):
        raise TypeError(f"{name}={value!r} is no mapping of names: give one, such as {{'marble': 'brick'}}")
    return {key: _checked(f"{name}[{key!r}]", new) for key, new in value.items()}


def _checked(name: str, new: Any) -> dict[str, Any]:
    if not isinstance(new, str | Mapping):
        raise TypeError(f"{name}={new!r} is no material: give an ITU type, or a mapping such as {{'thickness': 0.3}}")
    given = {"itu_type": new} if isinstance(new, str) else dict(new)
    for key, value in given.items():
        _checks.one_of(f"a setting of {name}", key, ("itu_type", *RULES))
        if key == "itu_type":
            given[key] = _plain(value) if isinstance(value, str) else value
            _checks.one_of(name, given[key], backend().rt.ITURadioMaterial.ITU_MATERIAL_COLORS)
        else:
            given[key] = RULES[key](f"{name}[{key!r}]", value)
    if sum(key in given for key in ELECTRICAL) not in ((0,) if "itu_type" in given else (0, 2)):
        raise ValueError(f"{name}={new!r} is no material: give either itu_type, or both of {' and '.join(ELECTRICAL)}")
    return given


def with_materials(scenery: Scenery, changes: Mapping[str, Any] | None) -> Scenery:
    """The same meshes, where each material that ``changes`` names has its new settings and keeps the others."""
    if not changes:
        return scenery
    names = sorted({_plain(material.name) for material in scenery.materials})
    new = {}
    for name, given in checked_materials("materials", changes).items():  # the mapping may have been edited in place
        if _plain(name) not in names:
            raise ValueError(
                f"materials names {name!r}, which is not in {scenery}: it has {', '.join(names) or 'none'}"
            )
        new[_plain(name)] = given
    changed = replace(
        scenery, materials=tuple(_changed(old, new.get(_plain(old.name), {})) for old in scenery.materials)
    )
    vars(changed).update(digest=scenery.digest, origin=scenery.origin)
    return changed


def _changed(old: Material, given: dict[str, Any]) -> Material:
    values = {key: given[key] for key in RULES if key in given}
    if "itu_type" in given or "conductivity" in given:
        return replace(old, law=given.get("itu_type"), by_law="itu_type" in given, **values)
    return replace(old, **values)


def _plain(name: str) -> str:
    """Sionna's scenes call one material ``brick``, ``itu_brick`` or ``mat-itu_brick``."""
    return name.removeprefix("mat-").removeprefix("itu_").removeprefix("itu-")
