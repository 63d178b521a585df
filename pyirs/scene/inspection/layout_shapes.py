"""Turns one draw of a network into the plain shapes that the layout plot shows."""

import copy
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pyirs._arrays import Real
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.model.surfaces.star import StarModel
from pyirs.plots.layout import Area, LayoutShapes, Marker, Segment
from pyirs.scene.parts.entities import BaseStation, User, has_own_placement, is_fixed
from pyirs.scene.parts.layouts import Hexagons
from pyirs.scene.parts.nodes import Node
from pyirs.scene.parts.regions import Disc, Rectangle, Ring
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.propagation.losses import Wall, terms
from pyirs.scene.sampling.association import Association

CLOUD_POINTS = 300
MAX_LINKS = 200  # among several stations; more would hide the layout


def layout_shapes(records: Sequence[LinkRecord], association: Association) -> LayoutShapes:
    placed = association.placed
    groups = {"station": placed.stations, "surface": placed.surfaces, "user": placed.users}
    areas = [area for role, nodes in groups.items() for area in _areas(role, nodes)]
    return LayoutShapes(list(_markers(association)), [*_links(records, association), *_walls(records)], areas)


def _markers(association: Association) -> Iterator[Marker]:
    placed, several = association.placed, len(association.placed.stations) > 1
    for index, node in enumerate(placed.stations):
        cell = index if association.serving is not None else None
        yield Marker("station", "Base station", index, node.position, node.normal if node.directional else None, cell)
    behind = np.zeros(len(placed.users), bool)
    for index, (node, model) in enumerate(zip(placed.surfaces, association.models, strict=True)):
        kind = "STAR" if isinstance(model, StarModel) else model.kind.capitalize()
        label = "Surface" if isinstance(model, SurfaceModel) else f"{kind} surface"
        yield Marker("surface", label, index, node.position, node.normal)
        if isinstance(model, StarModel) or node.directional:
            in_cell = association.serving == model.station if several and association.serving is not None else True
            behind |= association.behind(index) & in_cell
    for index, node in enumerate(placed.users):
        cell = None if association.serving is None else int(association.serving[index])
        label = "User behind a surface" if behind[index] else "User"
        yield Marker("user", label, index, node.position, node.normal if node.directional else None, cell)


def _links(records: Sequence[LinkRecord], association: Association) -> Iterator[Segment]:
    shown = association.within_a_cell()
    if len(association.placed.stations) > 1 and len(shown) > MAX_LINKS:
        return
    for record in records:
        if (record.source, record.sink) not in shown:
            continue
        if record.loss_db == np.inf or record.pattern_gain == 0:
            label = "Blocked link"
        elif isinstance(record.source.entity, BaseStation) and isinstance(record.sink.entity, User):
            label = "Direct link"
        else:
            label = "Link by a surface"
        yield Segment(label, *record.geometry._ends)


def _walls(records: Sequence[LinkRecord]) -> Iterator[Segment]:
    losses = {id(record.link.loss): record.link.loss for record in records if record.link}.values()
    for wall in {id(term): term for loss in losses for term in terms(loss) if isinstance(term, Wall)}.values():
        top = np.inf if wall.height is None else wall.height
        yield Segment("Wall", (*wall.start, top), (*wall.end, top))


def _areas(role: str, nodes: Sequence[Node]) -> Iterator[Area]:
    unshaped, drawn = [], []
    for entity in (node.entity for node in nodes if not is_fixed(node.entity)):
        if has_own_placement(entity) or type(entity.position) not in (Rectangle, Disc, Ring, Hexagons):
            unshaped.append(entity)
        elif entity.position not in drawn:
            drawn.append(entity.position)
            yield Area(role, outlines=_outlines(entity.position))
    if unshaped:
        unshaped = copy.deepcopy(unshaped[:CLOUD_POINTS])  # a placement may keep state, which a plot must not run on
        rng = np.random.default_rng(0)
        cloud = [np.ravel(unshaped[index % len(unshaped)].place(rng)) for index in range(CLOUD_POINTS)]
        yield Area(role, cloud=np.array(cloud))


def _outlines(region: Any) -> list[Real]:
    """(n, 2) corners of each part, anticlockwise, and clockwise for a hole."""
    if type(region) is Hexagons:
        return region.outlines()
    if type(region) is Rectangle:
        (left, right), (near, far) = region.x, region.y
        return [np.array([(left, near), (right, near), (right, far), (left, far)])]
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    circle, center = np.c_[np.cos(angles), np.sin(angles)], region.center[:2]
    if type(region) is Disc:
        return [region.radius * circle + center]
    return [region.outer_radius * circle + center, region.inner_radius * circle[::-1] + center]
