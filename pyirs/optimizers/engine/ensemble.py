from pyirs.optimizers.engine.shared_setting import shared_configuration  # noqa: F401
