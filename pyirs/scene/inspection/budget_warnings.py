"""What deserves a second look in a link budget."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from pyirs.model.surfaces.star import StarModel
from pyirs.scene.parts.entities import IRS, is_fixed
from pyirs.scene.parts.nodes import Node, offsets
from pyirs.scene.propagation.links import LinkRecord
from pyirs.scene.propagation.losses import lacks_distance
from pyirs.scene.sampling.association import Association


def budget_warnings(records: Sequence[LinkRecord], association: Association) -> Iterator[str]:
    """Many stand behind other cells' surfaces, so only a cell's own links are judged by their side."""
    placed = association.placed
    if not all(is_fixed(node.entity) for node in (*placed.stations, *placed.users, *placed.surfaces)):
        yield "some entities are placed anew at each draw; this is one placement."
    for loss in {id(record.link.loss): record.link.loss for record in records if record.link}.values():
        if lacks_distance(loss):
            yield f"{loss!r} has no loss over distance: add one, as in LogDistance(3) + ..."
    for node, coupling in zip(placed.surfaces, association.couplings, strict=True):
        if coupling is not None:
            yield f"the SNRs leave out the coupling among the elements of {node.name}."
    stars = {
        node for node, model in zip(placed.surfaces, association.models, strict=True) if isinstance(model, StarModel)
    }
    owners = {node: association.owner(index) for index, node in enumerate(placed.surfaces)}
    parted = {(node, placed.users[k]) for s, node in enumerate(owners) for k in np.flatnonzero(association.behind(s))}
    station_side = {each.sink: _side(each, each.sink) for each in records if owners.get(each.sink) is each.source}
    within_a_cell = association.within_a_cell()
    for record in records:
        source, sink = pair = record.source, record.sink
        name = f"{source.name} -> {sink.name}"
        if record.loss_db < 0:
            yield f"{name} has a negative loss: check the sign, and that the model holds at this distance."
        if record.geometry.distance < (limit := fraunhofer_distance(record)):
            plane = record.link is not None and getattr(record.link.fading, "wavefront", None) == "plane"
            yield f"{name} is in the near field, within {limit:.3g} m" + ': use wavefront="spherical"' * plane + "."
        if sink in stars and _side(record, sink) * station_side[sink] < 0:
            yield (
                f"{source.name} and {owners[sink].name} are on opposite sides of {sink.name}, "
                "but a STAR surface reflects or transmits the waves of all stations as it does its own station's."
            )
        if pair not in within_a_cell or source in stars or sink in stars:
            continue
        for node, other in pair, pair[::-1]:
            if isinstance(node.entity, IRS) and node.directional and record.pattern_gain == 0 > _side(record, node):
                yield f"{other.name} is behind {node.name}."
        if pair in parted and source.directional is None:
            yield (
                f"{sink.name} and {owners[source].name} are on opposite sides of {source.name}, "
                "whose isotropic elements serve both: consider element_pattern=CosinePattern()."
            )


def fraunhofer_distance(record: LinkRecord) -> float:
    """``2 D² / λ`` in metres, where D is the sum of the two arrays' diameters."""
    return 2 * (_diameter(record.source.elements) + _diameter(record.sink.elements)) ** 2 * record.geometry.wavelength


@lru_cache(maxsize=256)
def _diameter(elements: bytes) -> float:
    points = offsets(elements)
    return 2 * float(np.linalg.norm(points - points.mean(0), axis=1).max())


def _side(record: LinkRecord, surface: Node) -> float:
    """Positive if the link's other end is in front of the surface, negative if behind it."""
    outwards = float((record.geometry.end - record.geometry.start) @ surface.normal)
    return outwards if surface is record.source else -outwards
