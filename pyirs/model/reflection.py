from pyirs.model.hardware import Configuration  # noqa: F401
