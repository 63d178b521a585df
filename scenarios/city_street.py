"""A street in Munich lies in the station's shadow. Which wall should get a surface? It needs the extra ``rays``."""

import os

import pyirs

small = os.environ.get("PYIRS_SMALL") == "1"
station = pyirs.BaseStation((2, 128, 20), array=pyirs.ULA(4, axis=(1, 0, 0)), power_dbm=30)
network = pyirs.Network(station, users=[pyirs.User((80, 185, 1.5))], frequency_hz=3.5e9, noise_dbm=-94)
rays = 10_000 if small else 200_000
city = pyirs.RayTraced(network, scene="munich", rays=rays, diffraction=True, edge_diffraction=True)

walls = {  # a point just off each wall, and the direction that the wall faces
    (-0.5, 175): (0.95, -0.31),
    (4, 189): (0.95, -0.31),
    (8.5, 203): (0.95, -0.31),
    (13, 217): (0.95, -0.31),
    (30, 201.5): (-0.2, -0.98),
    (55, 196.5): (-0.2, -0.98),
    (85, 190.5): (-0.2, -0.98),
    (30, 185): (0.15, 0.99),
    (60, 181.5): (0.15, 0.99),
    (10, 157): (-0.95, 0.31),
}
element = pyirs.CosinePattern(peak_dbi=5)  # the aperture of a square of half a wavelength
candidates = [
    pyirs.IRS((*point, 10), array=pyirs.URA(24, 24, normal=(*normal, 0), element_pattern=element))
    for point, normal in walls.items()
]


def plot():
    area = pyirs.Rectangle(x=(-15, 115), y=(120, 225), z=1.5)
    points = (13, 10) if small else (65, 52)
    ranking = pyirs.rank_places(city, candidates, area, worst_percent=100, points=points)
    print(ranking)

    helped = pyirs.Network(
        station, users=network.users, surfaces=ranking.surfaces[:1], frequency_hz=3.5e9, noise_dbm=-94
    )
    mirrors = pyirs.coverage_map(pyirs.RayTraced(helped, scene="munich", rays=rays), area, points=points)
    shadow = (mirrors.without_surfaces == 0) & (mirrors.with_surfaces > 0)
    print(f"Mean rates in the {130 * 105 * shadow.mean():.0f} m² that reflections reach only by way of the best place:")
    for name, coverage in ("Reflections alone", mirrors), ("With diffraction", ranking.maps[0]):
        before, after = coverage.without_surfaces[shadow].mean(), coverage.with_surfaces[shadow].mean()
        print(
            f"{name}: {before:.1f} bit/s/Hz without the surface and {after:.1f} with it, a gain of {after - before:.1f}"
        )
    return ranking.plot()
