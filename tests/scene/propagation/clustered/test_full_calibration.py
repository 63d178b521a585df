"""TR 38.901's section 7.8.2, against the published points that the scenario lists."""

import runpy
from pathlib import Path

import pytest

SCENARIO = runpy.run_path(str(Path(__file__).parents[4] / "scenarios" / "clustered_calibration.py"))
# In dB, for 400 users. The coupling loss's outer points then scatter by 1.5 dB, and the office's eigenvalues by 1 dB.
ALLOWED = {"loss 1": 3.5, "loss 2": 3.5, "SIR 1": 2.5, "SIR 2": 2.5, "largest": 1.5, "smallest": 3, "ratio": 3}


@pytest.mark.parametrize("configuration", [1, 2])
@pytest.mark.parametrize("name", ["UMa", "UMi", "InH"])
def test_full_calibration(name, configuration):
    found = SCENARIO["measure"](name, configuration, users=100, drops=4)
    assert len(found) == (7 if configuration == 1 else 5)
    for key, values in found.items():
        # 3GPP's spreads and eigenvalues were made with older tables.
        reported = SCENARIO["REPORTED"][name][key][0 if key.startswith(("loss", "SIR")) else 1]
        assert abs(SCENARIO["misses_db"](key, values, reported)).max() <= ALLOWED.get(key, 1.3), key
