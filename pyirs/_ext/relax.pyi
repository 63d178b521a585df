from pyirs._arrays import Complex, Real

FACTOR_RANK: int

def relax(
    links: Complex, start: Complex, start_prices: Real, costs: Real | None, iterations: int
) -> tuple[Real, Complex, Real]: ...
