from pyirs.model.solution import DesignView


def on_channels(design, realization, **changes):  # type: ignore[no-untyped-def]
    return DesignView(design).on_channels(realization, **changes)
