import matplotlib.pyplot as plt
import pytest

import pyirs


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def free():
    """Makes networks in free space, where nothing is random. ``wall`` stands in the way of every link."""

    def network(stations, wall=None, **settings):
        link = pyirs.Link(pyirs.FreeSpace() + wall if wall else pyirs.FreeSpace(), pyirs.LineOfSight())
        settings = {"users": [pyirs.User((30, 9, 1.5))], "noise_dbm": -80, **settings}
        return pyirs.Network(stations, direct=link, incident=link, reflected=link, **settings)

    return network
