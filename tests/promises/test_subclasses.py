"""A program that extends the first release still runs, and gives what it gave."""

import numpy as np
import pytest

from .released import subclasses


@pytest.mark.filterwarnings("ignore:User has no setting 'note'")
@pytest.mark.parametrize("part", subclasses.PARTS, ids=lambda part: part.__name__)
def test_the_program_gives_the_same_figures(recorded, part, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now, then = part(), recorded("subclasses", "first")[part.__name__]
    assert now.keys() == then.keys()
    for name in then:
        if name.startswith("searched"):
            assert 0.999 <= now[name] / then[name] <= 1.02, name
        else:
            np.testing.assert_allclose(now[name], then[name], rtol=1e-6, err_msg=name)
