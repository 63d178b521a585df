"""A scene's meshes and materials as plain data, which can be hashed, drawn and sent to workers."""

import hashlib
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Real
from pyirs.scene.propagation.rays.backend import backend, lock


@dataclass(frozen=True)
class Material:
    """A slab, as Sionna's ``RadioMaterial`` describes it at ``frequency_hz``."""

    relative_permittivity: float
    conductivity: float
    thickness: float
    scattering_coefficient: float
    frequency_hz: float
    law: str | Callable[[Any], Any] | None  # for other frequencies: an ITU type or a callback

    def at(self, frequency_hz: float) -> Self:
        if self.law is None or np.float32(frequency_hz) == self.frequency_hz:
            return self
        _, mi, rt = backend()
        frequency = mi.Float(frequency_hz)
        try:
            itu = rt.radio_materials.itu.itu_material
            values = itu(self.law, frequency) if isinstance(self.law, str) else self.law(frequency)
        except ValueError as error:
            raise ValueError(
                f"frequency_hz={frequency_hz:g} is outside the range of one of the scene's materials ({error}): "
                "change the frequency, or give a loaded scene with another material"
            ) from None
        permittivity, conductivity = map(_number, values)
        return replace(self, relative_permittivity=permittivity, conductivity=conductivity, frequency_hz=frequency_hz)


@dataclass(frozen=True, eq=False)
class Scenery:
    """One mesh and one material for each object. It never changes."""

    name: str
    vertices: tuple[NDArray[np.float32], ...] = ()  # each (V, 3)
    corners: tuple[NDArray[np.uint32], ...] = ()  # each (T, 3), into the vertices
    materials: tuple[Material, ...] = ()

    @property
    def triangles(self) -> Real:
        """(T, 3 corners, 3) metres, object after object."""
        return np.concatenate([np.empty((0, 3, 3)), *(v[c] for v, c in zip(self.vertices, self.corners, strict=True))])

    @cached_property
    def digest(self) -> bytes:
        """Of the meshes."""
        return hashlib.sha256(self.triangles.tobytes() + repr(list(map(len, self.corners))).encode()).digest()

    def outlines(self, height: float) -> Real:
        """(n, 2 ends, 2) segments in which a level plane cuts the triangles."""
        starts = self.triangles
        ends = np.roll(starts, 1, axis=1)
        crossing = (starts[..., 2] > height) != (ends[..., 2] > height)  # two edges of a triangle, or none
        starts, ends = starts[crossing], ends[crossing]
        along = (height - starts[:, 2:]) / (ends - starts)[:, 2:]
        return (starts + along * (ends - starts))[:, :2].reshape(-1, 2, 2)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return self.name


def is_loaded(scene: object) -> bool:
    return isinstance(scene, backend().rt.Scene)


def read_scenery(scene: Any) -> Scenery:
    """From a file, a built-in name, a loaded Sionna scene as it stands now, or None."""
    with lock:
        if is_loaded(scene):
            return _copy(scene, "a loaded scene")
        if scene is None or isinstance(scene, Scenery):
            return scene or Scenery("empty space")
        if not isinstance(scene, str | os.PathLike):
            raise TypeError(f"scene={scene!r} is no scene: give a file, a built-in name, a sionna.rt.Scene or None")
        name = os.fspath(scene)
        built_in = {file.stem: file for file in sorted(Path(backend().rt.scenes.__file__).parent.glob("*/*.xml"))}
        if name in built_in:
            return _load(name, built_in[name], ())
        if not (file := Path(name).expanduser()).is_file():
            raise FileNotFoundError(
                f"the scene file {name} {'is a folder' if file.is_dir() else 'does not exist'}: "
                f"give a Mitsuba .xml file, or one of {', '.join(built_in)}"
            )
        try:
            return _load(name, file.resolve(), _stamps(file))
        except (ElementTree.ParseError, RuntimeError, ValueError, TypeError, LookupError, OSError) as error:
            cause = " ".join(str(error).replace("\u200b", "").split())
            raise ValueError(f"the scene file {name} cannot be read ({cause:.400}): export it again") from None


def _stamps(file: Path) -> tuple[tuple[int, int], ...]:
    """Changes when the file or one of its meshes does."""
    named = ElementTree.parse(file).findall(".//shape/string[@name='filename']")
    states = [path.stat() for path in (file, *(file.parent / node.attrib["value"] for node in named))]
    return tuple((state.st_mtime_ns, state.st_size) for state in states)


@lru_cache(maxsize=4)
def _load(name: str, file: Path, stamps: tuple[tuple[int, int], ...]) -> Scenery:
    scenery = _copy(backend().rt.load_scene(str(file)), name)
    if not len(triangles := scenery.triangles) or not np.isfinite(triangles).all():
        raise ValueError("it holds no shapes, or corners that are not finite")
    return scenery


def _copy(scene: Any, name: str) -> Scenery:
    meshes = [each.mi_mesh for each in scene.objects.values()]
    parts = [
        (
            np.array(mesh.vertex_positions_buffer()).reshape(-1, 3),
            np.array(mesh.faces_buffer()).reshape(-1, 3),
            _material(mesh.bsdf(), _number(scene.frequency)),
        )
        for mesh in meshes
    ]
    # Sionna's order of the objects differs from one process to the next.
    parts.sort(key=lambda part: (part[0].tobytes(), part[1].tobytes()))
    return Scenery(name, *zip(*parts, strict=True))


def _material(material: Any, frequency_hz: float) -> Material:
    rt = backend().rt
    if type(material).eval is not rt.RadioMaterial.eval:
        raise TypeError(
            f"the scene's material {material.name!r} is a {type(material).__name__}, which has a model of its own: "
            "use a RadioMaterial or an ITURadioMaterial"
        )
    return Material(
        _number(material.relative_permittivity),
        _number(material.conductivity),
        _number(material.thickness),
        _number(material.scattering_coefficient),
        frequency_hz,
        material.itu_type if isinstance(material, rt.ITURadioMaterial) else material.frequency_update_callback,
    )


def _number(value: Any) -> float:
    return float(np.asarray(value).item())
