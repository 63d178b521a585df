"""Packs a scenario for workers. These bytes go only to the user's own workers, never into a file."""

import io
import marshal
import sys
from contextlib import suppress
from types import CodeType
from typing import Any

import cloudpickle


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):  # cloudpickle would drop the file's name, which a traceback needs
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


def pickled(scenario: object) -> bytes:
    """With the code of whatever a worker could not import: a script, a notebook, or a file loaded by its path."""
    registered = cloudpickle.list_registry_pickle_by_value()
    loose = [module for name, module in list(sys.modules.items()) if name not in registered and _is_loose(name, module)]
    try:
        for module in loose:
            cloudpickle.register_pickle_by_value(module)
        file = io.BytesIO()
        _Pickler(file).dump(scenario)
        return file.getvalue()
    except Exception as error:
        raise TypeError(
            f"the scenario cannot be sent to other processes ({error}): keep open files, locks and the like out of "
            "the network and the optimizers, or run with workers=1"
        ) from error
    finally:
        for module in loose:
            with suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)


def _is_loose(name: str, module: Any) -> bool:
    namespace = vars(module) if isinstance(module, type(sys)) else {}
    file = namespace.get("__file__") or ""
    if namespace.get("__name__") != name or not file.endswith(".py") or file.startswith((sys.prefix, sys.base_prefix)):
        return False
    package = name.partition(".")[0]
    finders = (finder for finder in sys.meta_path if hasattr(finder, "find_spec"))
    return package != "pyirs" and not any(finder.find_spec(package, None) for finder in finders)
