import numpy as np
import pytest
from scipy import constants

SCENE = """<scene version="2.1.0">
    <bsdf type="radio-material" id="sheet"><float name="conductivity" value="1e10"/></bsdf>
    <shape type="obj" id="plates">
        <string name="filename" value="plates.obj"/><boolean name="face_normals" value="true"/>
        <ref id="sheet" name="bsdf"/>
    </shape>
</scene>
"""


@pytest.fixture(scope="session")
def plates(tmp_path_factory):
    """Writes a scene of quadrangles, metal by default, each given by its four corners, and returns its file."""

    def write(*quadrangles, folder=None, material=None):
        folder = folder or tmp_path_factory.mktemp("scene")
        lines = [f"v {x} {y} {z}" for corners in quadrangles for x, y, z in corners]
        for first in range(1, 4 * len(quadrangles), 4):
            lines += [f"f {first} {first + 1} {first + 2}", f"f {first} {first + 2} {first + 3}"]
        (folder / "plates.obj").write_text("\n".join(lines) + "\n")
        named = SCENE.replace('"radio-material"', '"diffuse"').replace('"sheet"', f'"mat-{material}"')
        (folder / "plates.xml").write_text(named if material else SCENE)
        return folder / "plates.xml"

    return write


@pytest.fixture(scope="session")
def floor(plates):
    return plates([(-200, -200, 0), (200, -200, 0), (200, 200, 0), (-200, 200, 0)])


@pytest.fixture(scope="session")
def slab():
    """The straight wave and the one off a slab 10 cm thick, by ITU-R P.2040, between vertical antennas."""

    def waves(frequency_hz, permittivity, conductivity, *, along, heights, upright):
        wavenumber = 2 * np.pi * frequency_hz / constants.c
        straight, bounced = np.hypot(along, np.subtract(*heights)), np.hypot(along, sum(heights))
        eta = permittivity - 1j * conductivity / (2 * np.pi * frequency_hz * constants.epsilon_0)
        cos = sum(heights) / bounced
        root, near = np.sqrt(eta - 1 + cos**2), cos * (1 if upright else eta)
        face, inside = (near - root) / (near + root), np.exp(-2j * wavenumber * 0.1 * root)
        free = [np.exp(-1j * wavenumber * length) / (2 * wavenumber * length) for length in (straight, bounced)]
        return free[0], free[1] * face * (1 - inside) / (1 - face**2 * inside)

    return waves
