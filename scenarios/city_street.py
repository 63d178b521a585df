"""A street in Munich lies in the station's shadow. Which wall should get a surface? It needs the extra ``rays``."""

import os

import pyirs

small = os.environ.get("PYIRS_SMALL") == "1"
station = pyirs.BaseStation((2, 128, 20), array=pyirs.ULA(4, axis=(1, 0, 0)), power_dbm=30)
network = pyirs.Network(station, users=[pyirs.User((80, 185, 1.5))], frequency_hz=3.5e9, noise_dbm=-94)
city = pyirs.RayTraced(network, scene="munich", rays=10_000 if small else 1_000_000)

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
    ranking = pyirs.rank_places(city, candidates, area, points=(26, 21) if small else (130, 105))
    print(ranking)
    before, after = ranking.before.with_surfaces, ranking.maps[0].with_surfaces
    gained = after[(before == 0) & (after > 0)]
    print(
        f"The best place reaches {len(gained)} points that had no signal, with {gained.mean():.1f} bit/s/Hz on average."
    )
    return ranking.plot()
