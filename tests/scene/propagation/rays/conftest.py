import pytest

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
    """Writes a scene of metal quadrangles, each given by its four corners, and returns its file."""

    def write(*quadrangles, folder=None):
        folder = folder or tmp_path_factory.mktemp("scene")
        lines = [f"v {x} {y} {z}" for corners in quadrangles for x, y, z in corners]
        for first in range(1, 4 * len(quadrangles), 4):
            lines += [f"f {first} {first + 1} {first + 2}", f"f {first} {first + 2} {first + 3}"]
        (folder / "plates.obj").write_text("\n".join(lines) + "\n")
        (folder / "plates.xml").write_text(SCENE)
        return folder / "plates.xml"

    return write


@pytest.fixture(scope="session")
def floor(plates):
    return plates([(-200, -200, 0), (200, -200, 0), (200, 200, 0), (-200, 200, 0)])
