"""A scene's meshes and materials as plain data, which can be hashed, drawn and sent to workers."""

import hashlib
import inspect
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, Self
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from pyirs._arrays import Real
from pyirs.scene.propagation.rays.backend import backend, lock
from pyirs.scene.propagation.rays.scene_file import flattened

ORIGIN_STEP = 1024.0  # metres: a power of two, so that moving the corners does not round them


@dataclass(frozen=True)
class Material:
    """A slab, as Sionna's ``RadioMaterial`` describes it at the frequency of its scene."""

    relative_permittivity: float
    conductivity: float
    thickness: float
    scattering_coefficient: float
    law: str | Callable[[Any], Any] | None  # for other frequencies: an ITU type or a callback
    name: str = ""
    by_law: bool = False  # its values are another material's, so only its law counts

    def at(self, frequency_hz: float) -> Self:
        """The slab with the values that its law gives."""
        if self.law is None:
            return self
        try:
            if isinstance(self.law, str):
                permittivity, conductivity = _itu(self.law, frequency_hz)
            else:
                permittivity, conductivity = map(_number, self.law(backend().mi.Float(frequency_hz)))
        except ValueError as error:
            raise ValueError(
                f"frequency_hz={frequency_hz:g} is outside the range of one of the scene's materials ({error}): "
                f"change the frequency, or replace it, as in materials={{{self.name!r}: ...}}"
            ) from None
        return replace(self, relative_permittivity=permittivity, conductivity=conductivity, law=None)


@lru_cache(maxsize=256)
def _itu(itu_type: str, frequency_hz: float) -> tuple[float, ...]:
    _, mi, rt = backend()
    return tuple(map(_number, rt.radio_materials.itu.itu_material(itu_type, mi.Float(frequency_hz))))


@dataclass(frozen=True, eq=False)
class Scenery:
    """One mesh and one material for each object. It never changes."""

    name: str
    vertices: tuple[NDArray[np.float32], ...] = ()  # each (V, 3)
    corners: tuple[NDArray[np.uint32], ...] = ()  # each (T, 3), into the vertices
    materials: tuple[Material, ...] = ()
    frequency_hz: float | None = None  # of a loaded scene

    def materials_at(self, frequency_hz: float) -> tuple[Material, ...]:
        """At a loaded scene's own frequency its materials count as they stand, with any values set by hand."""
        if self.frequency_hz is not None and math.isclose(frequency_hz, self.frequency_hz, rel_tol=1e-7):
            return tuple(each.at(frequency_hz) if each.by_law else replace(each, law=None) for each in self.materials)
        return tuple(material.at(frequency_hz) for material in self.materials)

    @cached_property
    def origin(self) -> Real:
        """(3,) a round point amid the corners. Rays are traced from it, since they have single precision only."""
        middle = np.median(np.concatenate(self.vertices), axis=0) if self.vertices else np.zeros(3)
        return ORIGIN_STEP * np.rint(middle.astype(float) / ORIGIN_STEP)

    @property
    def triangles(self) -> Real:
        """(T, 3 corners, 3) metres, object after object."""
        return np.concatenate([np.empty((0, 3, 3)), *(v[c] for v, c in zip(self.vertices, self.corners, strict=True))])

    @cached_property
    def digest(self) -> bytes:
        """Of the meshes."""
        return hashlib.sha256(self.triangles.tobytes() + repr(list(map(len, self.corners))).encode()).digest()

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def __repr__(self) -> str:
        return self.name


def outlines(triangles: Real, height: float) -> Real:
    """(n, 2 ends, 2) segments in which a level plane cuts (T, 3, 3) triangles."""
    ends = np.roll(triangles, 1, axis=1)
    crossing = (triangles[..., 2] > height) != (ends[..., 2] > height)  # two edges of a triangle, or none
    starts, ends = triangles[crossing], ends[crossing]
    along = (height - starts[:, 2:]) / (ends - starts)[:, 2:]
    return (starts + along * (ends - starts))[:, :2].reshape(-1, 2, 2)


def is_loaded(scene: object) -> bool:
    return isinstance(scene, backend().rt.Scene)


def read_scenery(scene: Any) -> Scenery:
    """From a file, a built-in name, a loaded Sionna scene as it stands now, or None."""
    with lock:
        if is_loaded(scene):
            meshes = [each.mi_mesh for each in scene.objects.values()]
            return replace(_copy(meshes, "a loaded scene"), frequency_hz=_number(scene.frequency))
        if scene is None or isinstance(scene, Scenery):
            return scene or Scenery("empty space")
        if not isinstance(scene, str | os.PathLike):
            raise TypeError(f"scene={scene!r} is no scene: give a file, a built-in name, a sionna.rt.Scene or None")
        name = os.fspath(scene)
        built_in = {file.stem: file for file in sorted(Path(backend().rt.scenes.__file__).parent.glob("*/*.xml"))}
        if not (file := built_in.get(name) or Path(name).expanduser()).is_file():
            raise FileNotFoundError(
                f"the scene file {name} {'is a folder' if file.is_dir() else 'does not exist'}: "
                f"give a Mitsuba .xml file, or one of {', '.join(built_in)}"
            )
        try:
            xml, files = flattened(file, backend().rt.ITURadioMaterial.ITU_MATERIAL_COLORS)
            return _load(name, xml, tuple((state.st_mtime_ns, state.st_size) for state in map(os.stat, files)))
        except (ElementTree.ParseError, RuntimeError, ValueError, TypeError, LookupError, OSError) as error:
            raise ValueError(f"the scene file {name} cannot be read: {_cause(error)}") from None


def _cause(error: Exception) -> str:
    """On one line. Mitsuba wraps the whole traceback of a material's own error, whose last line has the cause."""
    text = str(error).replace("\u200b", "").strip()
    if isinstance(error, KeyError):
        return f"a tag lacks its attribute {text}"
    return " ".join((text.splitlines()[-1] if "Traceback" in text else text).split())


@lru_cache(maxsize=4)
def _load(name: str, xml: str, stamps: tuple[tuple[int, int], ...]) -> Scenery:
    """``stamps`` change when a mesh does. A Sionna scene would refuse materials that are undefined at 3.5 GHz."""
    _, mi, rt = backend()
    loaded = mi.load_string(rt.scene_utils.process_xml(xml), optimize=False)
    for shape in (shapes := loaded.shapes()):
        if not isinstance(shape, mi.Mesh):
            raise ValueError(f"its shape {shape.id()!r} is no mesh of triangles, and Sionna traces nothing else")
        if not isinstance(shape.bsdf(), rt.RadioMaterialBase):
            what = f"its material {used!r} is" if (used := shape.bsdf().id()) else f"its shape {shape.id()!r} has"
            raise ValueError(f"{what} no radio material: use one, such as itu_concrete")
    scenery = _copy(shapes, name)
    if not len(triangles := scenery.triangles) or not np.isfinite(triangles).all():
        raise ValueError("it holds no shapes, or corners that are not finite")
    return scenery


def _copy(meshes: Iterable[Any], name: str) -> Scenery:
    parts = [
        (
            np.array(mesh.vertex_positions_buffer()).reshape(-1, 3),
            np.array(mesh.faces_buffer()).reshape(-1, 3),
            _material(mesh.bsdf()),
        )
        for mesh in meshes
    ]
    # Sionna's order of the objects differs from one process to the next.
    parts.sort(key=lambda part: (part[0].tobytes(), part[1].tobytes()))
    return Scenery(name, *zip(*parts, strict=True))


def _material(material: Any) -> Material:
    rt = backend().rt
    if type(material).eval is not rt.RadioMaterial.eval:
        raise TypeError(
            f"the scene's material {material.name!r} is a {type(material).__name__}, which has a model of its own: "
            "use a RadioMaterial or an ITURadioMaterial"
        )
    law = material.frequency_update_callback
    if inspect.isfunction(law) and law.__module__ == rt.ITURadioMaterial.__module__:
        law = inspect.getclosurevars(law).nonlocals["itu_type"]
    return Material(
        _number(material.relative_permittivity),
        _number(material.conductivity),
        _number(material.thickness),
        _number(material.scattering_coefficient),
        law,
        material.name,
    )


def _number(value: Any) -> float:
    return float(np.asarray(value).item())
