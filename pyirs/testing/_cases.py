"""Small realizations of the kinds that break optimizers."""

from collections.abc import Iterator

import numpy as np

from pyirs._arrays import Complex, Real
from pyirs.model.layout import Layout
from pyirs.model.realization import Realization
from pyirs.model.surfaces.passive import SurfaceModel
from pyirs.testing._networks import NETWORKS

ELEMENTS = 4
ANTENNAS = (1, 2)
POWERS_DBM = (-30, -10, 10, 30, 50)
ORDINARY = "10 dBm"
RESCALED = "channels scaled by 1e-6 and noise by 1e-12"


def hard_inputs(users: int = 2) -> dict[str, Realization]:
    """Fresh realizations by name. Each has ``users`` users, unless its name says otherwise."""
    cases = {
        case_name(kind, antennas): realization
        for antennas in ANTENNAS
        for kind, realization in variants(rayleigh(users, antennas, ELEMENTS))
    }
    for antennas in ANTENNAS:
        cases[case_name("M = 1", antennas)] = rayleigh(users, antennas, 1)
        cases[case_name("K = 1", antennas)] = rayleigh(1, antennas, ELEMENTS)
        cases[case_name("K = 3 > M = 2", antennas)] = rayleigh(3, antennas, 2)
    cases[case_name("K = 3 > N", 2)] = rayleigh(3, 2, ELEMENTS)
    cases[case_name("more antennas than elements", 5)] = rayleigh(users, 5, 3)
    cases[case_name("K = M = 1", 1)] = rayleigh(1, 1, 1)
    return cases


def wider_inputs(users: int = 2) -> dict[str, Realization]:
    """A few of :func:`hard_inputs` on each kind of surface, on mixtures, and with several stations."""
    cases = hard_inputs(users)
    names = case_name(ORDINARY, 2), case_name("a user with no channel", 1), case_name("K = 3 > N", 2)
    wider = {f"{network}: {name}": change(cases[name]) for network, change in NETWORKS.items() for name in names}
    return {name: case for name, case in wider.items() if case is not None}


def case_name(kind: str, antennas: int) -> str:
    return f"{kind}, N = {antennas}"


def rayleigh(users: int, antennas: int, elements: int, seed: int = 0) -> Realization:
    """In a real network's units, with an SNR near 25 dB and a surface as strong as the direct link."""
    generator = np.random.default_rng([users, antennas, elements, *[seed] * (seed > 0)])

    def fading(rows: int, columns: int, gain: float) -> Complex:
        return generator.standard_normal((rows, 2 * columns)).view(complex) * np.sqrt(gain / 2)

    links = fading(users, antennas, 1e-10), fading(elements, antennas, 1e-5), fading(users, elements, 1e-5 / elements)
    return Realization(*links, power_w=0.01, noise_w=4e-15)


def variants(base: Realization) -> Iterator[tuple[str, Realization]]:
    links = Layout(base).links
    direct, reflected = links["direct"], links["reflected"]
    owners = Layout(base).row_users

    def first_user_scaled(factor: float) -> Realization:
        factors = np.where(owners == 0, factor, 1)[:, None]
        return base.replace(direct=direct * factors, reflected=reflected * factors)

    for power_dbm in POWERS_DBM:
        yield f"{power_dbm} dBm", base.replace(power_w=10 ** (power_dbm / 10 - 3))
    yield RESCALED, base.replace(direct=direct * 1e-6, reflected=reflected * 1e-6, noise_w=base.noise_w * 1e-12)

    yield "users 80 dB apart", first_user_scaled(1e4)
    yield "a user in a deep fade", first_user_scaled(1e-6)
    yield "a user with no channel", first_user_scaled(0)
    twins = [0, *range(base.num_users - 1)]
    yield "two identical users", Layout(base).select(users=twins)

    yield "no direct link", base.replace(direct=0 * direct)
    yield "no reflected link", base.replace(reflected=0 * reflected)
    yield "no channel at all", base.replace(direct=0 * direct, reflected=0 * reflected)
    yield "no surface", base.without_irs()
    yield "pure line of sight", _line_of_sight(base)

    for kind, convert in {
        "real-valued arrays": np.real,
        "single-precision arrays": lambda link: link.astype(np.complex64),
        "read-only arrays": lambda link: np.broadcast_to(link, link.shape),
        "Fortran-ordered arrays": np.asfortranarray,
        "strided arrays": lambda link: link.repeat(2, axis=-1)[..., ::-1, ::2],
    }.items():
        yield kind, base.replace(**{name: convert(link) for name, link in links.items()})  # type: ignore[operator]

    if base.coupling is None:
        yield "only the cascade is known", base.replace(cascade=base.cascade)
    yield "1-bit phases", base.replace(bits=1)
    yield "3-bit phases", base.replace(bits=3)
    yield "amplitude that depends on the phase", base.replace(surfaces=[SurfaceModel(ELEMENTS, amplitude=_lossy)])
    unlike = [SurfaceModel(1), SurfaceModel(2, bits=2, amplitude=_lossy), SurfaceModel(ELEMENTS - 3, bits=1)]
    yield "three unlike surfaces", base.replace(surfaces=unlike)
    yield "imperfect cancellation", base.replace(sic_residual=0.05)


def _line_of_sight(base: Realization) -> Realization:
    """Plane waves alone, so the link to the surface has rank one."""
    directions = np.linspace(-0.7, 0.4, sum(base.user_antennas))
    band = np.ones((*base.direct.shape[:-2], 1, 1))

    def steering(sines: Real | float, size: int) -> Complex:
        return np.exp(1j * np.pi * np.outer(sines, np.arange(size)))

    return base.replace(
        direct=1e-5 * band * steering(directions, base.num_antennas),
        incident=3e-3 * band * steering(0.3, ELEMENTS).T @ steering(0.8, base.num_antennas),
        reflected=1e-3 * band * steering(directions / 2, ELEMENTS),
    )


def _lossy(phases: Real) -> Real:
    return 0.65 - 0.35 * np.cos(phases - 0.3)
