"""Has Sionna test candidate paths against the scene, and say what each step does to the wave.

These two stages are all that pyirs takes from inside Sionna: its ``PathSolver`` cannot be given candidates.
"""

from typing import Any

import numpy as np

from pyirs._arrays import Complex, Index, Real
from pyirs.scene.propagation.rays.backend import backend
from pyirs.scene.propagation.rays.meshes import Meshes, as_points
from pyirs.scene.propagation.rays.steps import FIRST_WEDGE, NONE, THROUGH, wedge_in
from pyirs.scene.propagation.rays.wedges import Wedges
from pyirs.scene.units import SPEED_OF_LIGHT


def solve(
    meshes: Meshes,
    wedges: Wedges | None,
    wavelength: float,
    polarized: bool,
    starts: Real,
    ends: Real,
    link: Index,
    chains: Index,
) -> tuple[Index, Index, Complex, Real]:
    """The candidates that are paths: their links, their chains, their gains over Friis's, and (n, bounces, 3) corners.

    A chain then names the very triangles that reflect it. The gains are (n, 2, 2) if ``polarized``, and else (n, 1, 1).
    """
    dr, mi, rt = backend()
    # Straight up or down, "vertical" polarization has no direction, and Sionna's choice flips the sign.
    upright = np.hypot(*(ends - starts).T[:2]) < 1e-3
    ends = ends + np.outer(upright, (2e-3, 0, 0))
    # Each candidate has a source of its own, whose number tells afterwards which were kept.
    places = {"src_positions": as_points(starts[link]), "tgt_positions": as_points(ends)}
    buffer, solvers = _buffer(meshes, wedges, link, chains), rt.path_solvers
    solvers.image_method.ImageMethod()(meshes.scene, buffer, bool(wedges), diffraction_lit_region=True, **places)
    buffer.discard_invalid()
    ports = 1 + polarized
    if not buffer.buffer_size:
        return link[:0], chains[:0], np.empty((0, ports, ports), complex), np.empty((0, chains.shape[1], 3), np.float32)
    antenna = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH"[:ports])
    solvers.field_calculator.FieldCalculator()(
        dr.opaque(mi.Float, wavelength),
        buffer,
        samples_per_src=1,
        diffraction=bool(wedges),
        src_orientations=as_points(np.zeros((len(link), 3))),
        tgt_orientations=as_points(np.zeros_like(ends)),
        src_antenna_patterns=antenna.antenna_pattern.patterns,
        tgt_antenna_patterns=antenna.antenna_pattern.patterns,
        **places,
    )
    buffer.schedule()
    gain = np.array([[np.array(each.real) + 1j * np.array(each.imag) for each in row] for row in buffer.a])
    friis = wavelength / (4 * np.pi * SPEED_OF_LIGHT * np.array(buffer.tau, float))
    kept = np.array(buffer.source_indices, np.intp)
    reflects = (met := chains[kept]) >= 0
    met[reflects] = meshes.numbers(np.array(buffer.shapes)[reflects], np.array(buffer.primitives)[reflects])
    corners = np.stack([np.array(each) for each in (buffer.vertices_x, buffer.vertices_y, buffer.vertices_z)], axis=-1)
    return link[kept], met, np.moveaxis(gain / friis, -1, 0), corners


def _buffer(meshes: Meshes, wedges: Wedges | None, link: Index, chains: Index) -> Any:
    """Sionna's record of candidate paths, in which candidate n has source n and its link's target."""
    dr, mi, rt = backend()
    buffer = rt.path_solvers.paths_buffer.PathsBuffer(*chains.shape, bool(wedges))
    steps, kind = chains.ravel(), rt.InteractionType
    bends = steps <= FIRST_WEDGE
    kinds = np.select(
        [steps == NONE, steps == THROUGH, bends], [kind.NONE, kind.REFRACTION, kind.DIFFRACTION], kind.SPECULAR
    )
    triangles = np.maximum(steps, 0)  # the image method finds the walls that are crossed
    if wedges:
        triangles[bends] = wedges.triangles[FIRST_WEDGE - steps[bends], 0]
        own = wedges.for_sionna(np.maximum(wedge_in(chains), 0))
        dr.scatter(buffer.diffracting_wedges, own, dr.arange(mi.UInt, len(chains)))
    x, y, z = meshes.anchors[triangles].T
    for array, values in (
        (buffer.source_indices, np.arange(len(link))),
        (buffer.target_indices, link),
        (buffer.interaction_types.array, kinds),
        (buffer.shapes.array, meshes.shape_of[triangles]),
        (buffer.primitives.array, meshes.primitive_of[triangles]),
        (buffer.vertices_x.array, x),
        (buffer.vertices_y.array, y),
        (buffer.vertices_z.array, z),
        (buffer.probs.array, np.ones(len(steps))),
    ):
        typed = values.astype(np.float32 if values.dtype.kind == "f" else np.uint32)
        dr.scatter(array, type(array)(typed), dr.arange(mi.UInt, len(values)))
    return buffer
