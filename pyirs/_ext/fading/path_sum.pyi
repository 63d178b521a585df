from pyirs._arrays import Complex, Index, Real

def polarized(receive: Real, gains: Complex, transmit: Real) -> Complex: ...
def add_paths(
    channels: Complex,
    sink: Index,
    weights: Complex,
    delays: Real,
    departure: Real,
    arrival: Real,
    receive: Real,
    receive_slant: Index,
    edges: Index,
    outer: Real,
    outer_slant: Index,
    inner: Real,
    offsets_hz: Real,
    scales: Real,
    mixing: Real,
) -> None: ...
