"""How closely a design must keep its limits."""

ROUNDING = 1e-9  # the share by which a design may pass a limit, or a rate may miss its demand
