"""All our optimizers pass check_optimizer, under every objective and wrapper. Also run on the bounds-checked build."""

import os
from itertools import combinations
from pathlib import Path

import pytest

import pyirs
from pyirs import ImperfectCSI, MaxMinRate, MinPower, RandomPhases, SumRate, WithoutIRS
from pyirs.testing import check_optimizer

SCHEMES = {
    "NOMA": lambda objective: pyirs.JointOptimizer(objective=objective),
    "OMA": lambda objective: pyirs.OMAOptimizer(objective=objective),
    "dynamic OMA": lambda objective: pyirs.OMAOptimizer(objective=objective, dynamic=True),
    "SDMA": lambda objective: pyirs.SDMAOptimizer(objective=objective),
    "RSMA": lambda objective: pyirs.RSMAOptimizer(objective=objective),
}
OBJECTIVES = [MaxMinRate(), SumRate(), SumRate(weights=[1, 3], min_rate=0.5), MinPower(0.8), MinPower([0, 2, 0.3])]
BRIEFLY = {"max_iterations": 1, "randomizations": 20}
WRAPPERS = {
    "WithoutIRS": WithoutIRS,
    "RandomPhases": RandomPhases,
    "ImperfectCSI": lambda optimizer: ImperfectCSI(optimizer, nmse_db=-10),
}


@pytest.mark.skipif(os.environ.get("PYIRS_BOUNDSCHECK") != "1", reason="this is the fast build")
def test_the_checked_build_is_the_one_under_test():
    assert Path(pyirs.__file__).is_relative_to(Path(__file__).parents[2] / "build" / "checked")


@pytest.mark.parametrize("objective", OBJECTIVES, ids=repr)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_scheme_and_objective(scheme, objective):
    check_optimizer(SCHEMES[scheme](objective))


@pytest.mark.parametrize("objective", OBJECTIVES[:2], ids=repr)
def test_certificates(objective):
    check_optimizer(pyirs.JointOptimizer(objective=objective, certify=True))


def test_the_papers_algorithms():
    check_optimizer(pyirs.AlternatingOptimizer())


def test_the_papers_exhaustive_ordering():
    check_optimizer(pyirs.AlternatingOptimizer(ordering="exhaustive", **BRIEFLY))


def test_the_closed_form():
    check_optimizer(pyirs.ClosedFormOptimizer())


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_wrapper_round_each_scheme(scheme, wrapper):
    check_optimizer(WRAPPERS[wrapper](SCHEMES[scheme](MaxMinRate())))


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_each_wrapper_round_the_papers_optimizers(wrapper):
    check_optimizer(WRAPPERS[wrapper](pyirs.AlternatingOptimizer(ordering="direct", **BRIEFLY)))
    check_optimizer(WRAPPERS[wrapper](pyirs.ClosedFormOptimizer()))


@pytest.mark.parametrize(("outer", "inner"), list(combinations(WRAPPERS, 2)))
def test_nested_wrappers_round_a_demand(outer, inner):
    check_optimizer(WRAPPERS[outer](WRAPPERS[inner](SCHEMES["dynamic OMA"](MinPower(0.8)))))
