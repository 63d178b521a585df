"""The stations and surfaces of a file that ``pyirs solve`` wrote, as JSON, where ``bits`` alone does not tell them."""

import json
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyirs.io.arrays.files import ArrayFile
from pyirs.io.arrays.variables import MAX_WHOLE, BadFileError
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.store.fields.channels import describe_surface, rebuild_surface

TEXT, USED = "hardware_json", "hardware_used"  # the list of descriptions as bytes, and each draw's place in it


def describe(realization: Realization) -> str | None:
    """None for one station and at most one plain surface."""
    surfaces, serving = realization.surfaces, realization.serving
    plain = all(type(each) is SurfaceModel and each.station is None for each in surfaces)
    if plain and len(surfaces) < 2 and not Layout(realization).several_stations:
        return None
    described = {
        "antennas": [station.antennas for station in realization.stations],
        "serving": None if serving is None else serving.tolist(),
        "surfaces": list(map(describe_surface, surfaces)),
    }
    if realization.service is not None:
        described["service"] = realization.service.tolist()
    return json.dumps(described, default=_from_complex)


def encoded(descriptions: Iterable[str]) -> NDArray[np.uint8]:
    return np.frombuffer(f"[{','.join(descriptions)}]".encode(), np.uint8)


def read(file: ArrayFile) -> list[dict[str, Any]]:
    """For each of the file's draws, the arguments of ``settings.realization``. Empty if the file has none."""
    if TEXT not in file.variables:
        return []
    try:
        variables = file.variables[TEXT], file.variables[USED]
        if not all(variable.read and variable.size <= MAX_WHOLE for variable in variables):
            raise ValueError("it is not a short array of numbers")
        text, used = (file.read(variable).ravel() for variable in variables)
        found = list(map(_arguments, json.loads(text.astype(np.uint8).tobytes(), object_hook=_to_complex)))
        places = np.nan_to_num(used - int("draws_last" in file.variables), nan=-1).astype(int)
        return [found[place] if place >= 0 else {} for place in places.tolist()]
    except BadFileError:
        raise
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
        raise BadFileError(f"{TEXT} in {file.name} cannot be used ({error!s:.120}): map the links by name") from None


def _arguments(described: dict[str, Any]) -> dict[str, Any]:
    surfaces = tuple(rebuild_surface(**each) for each in described["surfaces"])
    served = {"serving": described["serving"], "service": described.get("service")}
    return {"antennas": tuple(described["antennas"]), "surfaces": surfaces, **served}


def _from_complex(value: complex) -> dict[str, float]:
    return {"real": value.real, "imag": value.imag}


def _to_complex(value: dict[str, Any]) -> Any:
    return complex(**value) if value.keys() == {"real", "imag"} else value
