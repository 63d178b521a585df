"""All our optimizers keep the contract, under every objective and wrapper. Also run on the bounds-checked build.

All schemes × objectives × networks × hard inputs take about half an hour, so each run takes a slice across them.
PYIRS_SLICE=1, 2, ... picks other slices, and PYIRS_SLICE=all runs the whole.
"""

import os
from functools import partial
from itertools import combinations, cycle, product
from pathlib import Path

import numpy as np
import pytest

import pyirs
from pyirs import ImperfectCSI, MaxMinRate, MinPower, RandomPhases, SumRate, WithoutIRS
from pyirs.testing import check_optimizer
from pyirs.testing._cases import ORDINARY, POWERS_DBM, RESCALED, case_name, hard_inputs, wider_inputs
from pyirs.testing._conformance import check_each, check_together
from pyirs.testing._networks import NETWORKS

SLICE = os.environ.get("PYIRS_SLICE", "0")
SCHEMES = {
    "NOMA": pyirs.JointOptimizer,
    "OMA": pyirs.OMAOptimizer,
    "dynamic OMA": partial(pyirs.OMAOptimizer, dynamic=True),
    "SDMA": pyirs.SDMAOptimizer,
    "RSMA": pyirs.RSMAOptimizer,
}
CLUSTERED = {"clustered NOMA": partial(pyirs.JointOptimizer, cluster_size=2)}
OBJECTIVES = {
    "max-min": MaxMinRate(),
    "sum": SumRate(min_rate=0.3),
    "power": MinPower(0.8),
    "fair": pyirs.ProportionalFair(),
    "efficiency": pyirs.EnergyEfficiency(circuit_w=0.01, amplifier_efficiency=0.4, element_w=1e-3),
    "secrecy": pyirs.SecrecyRate([1]),
    "utility": pyirs.Utility(
        lambda rates, watts: np.log1p(rates).sum() - watts, lambda rates, _: (1 / (1 + rates), -1)
    ),
}
BRIEFLY = {"max_iterations": 1, "randomizations": 20}
WRAPPERS = {"WithoutIRS": WithoutIRS, "RandomPhases": RandomPhases, "ImperfectCSI": partial(ImperfectCSI, nmse_db=-10)}
ONE_OF_EACH_KIND = ["STAR, energy splitting", "active", "fully connected", "element with a response", "two cells"]
HARD = hard_inputs()


def check(optimizer, cases, *, may_refuse=False):
    solutions = check_each(optimizer, cases)
    check_together(optimizer, solutions)
    assert may_refuse or solutions.keys() == cases.keys(), f"{optimizer!r} refuses {cases.keys() - solutions.keys()}"


def check_scheme(scheme, objective, cases):
    """Surfaces cannot follow the slots of several cells at once, nor hide a slot from an eavesdropper."""
    cases = {name: case for name, case in cases.items() if objective != "secrecy" or case.num_users > 1}
    unslotted = objective == "secrecy" or any(case.serving is not None for case in cases.values())
    optimizer = (SCHEMES | CLUSTERED)[scheme](objective=OBJECTIVES[objective])
    check(optimizer, cases, may_refuse=scheme == "dynamic OMA" and unslotted)


def on(network, names=HARD):
    """Hard inputs that are about passive hardware are left out, since the network may replace it."""
    ideal = {name: HARD[name] for name in names if not any(each.bits or each.amplitude for each in HARD[name].surfaces)}
    return {name: changed for name, case in ideal.items() if (changed := NETWORKS[network](case)) is not None}


def some(items, count, salt):
    """This slice's choice among the items."""
    if SLICE == "all":
        return list(items)
    order = np.random.default_rng([int(SLICE), *salt.encode()]).permutation(len(items))
    return [list(items)[index] for index in order[:count]]


@pytest.mark.skipif(os.environ.get("PYIRS_BOUNDSCHECK") != "1", reason="this is the fast build")
def test_the_checked_build_is_the_one_under_test():
    assert Path(pyirs.__file__).is_relative_to(Path(__file__).parents[2] / "build" / "checked")


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("scheme", SCHEMES | CLUSTERED)
def test_each_scheme_and_objective_on_the_hard_inputs(scheme, objective):
    in_full = scheme in SCHEMES and objective in ("max-min", "sum", "power")
    names = HARD if in_full else some(HARD, 4 if objective == "utility" else 12, scheme + objective)
    check_scheme(scheme, objective, {name: HARD[name] for name in names})


@pytest.mark.parametrize("objective", [SumRate(), SumRate(weights=[1, 3], min_rate=0.5), MinPower([0, 2])], ids=repr)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_demands_and_weights_by_user(scheme, objective):
    names = some([name for name, case in HARD.items() if case.num_users == 2], 25, scheme + repr(objective))
    check(SCHEMES[scheme](objective=objective), {name: HARD[name] for name in names})


@pytest.mark.parametrize("network", NETWORKS)
def test_each_network_on_the_hard_inputs(network):
    """One of each kind meets every hard input, and its variants a few. Schemes and objectives take turns."""
    cases = on(network)
    names = list(cases) if network in ONE_OF_EACH_KIND else some(cases, 3, network)
    turns = some(list(product(SCHEMES | CLUSTERED, OBJECTIVES)), len(names), network)
    for name, (scheme, objective) in product(names, turns) if SLICE == "all" else zip(names, cycle(turns)):
        check_scheme(scheme, objective, {name: cases[name]})


@pytest.mark.parametrize("network", NETWORKS if SLICE == "all" else [*ONE_OF_EACH_KIND, "cell-free"])
def test_the_rate_rises_with_the_power_whatever_the_units(network):
    names = [case_name(kind, 2) for kind in (RESCALED, *(f"{power} dBm" for power in POWERS_DBM))]
    for scheme in some(SCHEMES, 2, network):
        check_scheme(scheme, "max-min", on(network, names))


def test_the_public_check_holds_a_search_to_everything():
    check_optimizer(pyirs.SDMAOptimizer(certify=True), strict=True)


@pytest.mark.parametrize(("scheme", "objective"), [("NOMA", "max-min"), ("NOMA", "sum"), ("OMA", "max-min")])
def test_certificates(scheme, objective):
    solutions = check_each(SCHEMES[scheme](objective=OBJECTIVES[objective], certify=True), HARD)
    assert all(solutions[name].upper_bound is not None for name in HARD)


def test_given_clusters():
    check_optimizer(WithoutIRS(pyirs.JointOptimizer(clusters=[[1], [2, 0]])))


def test_the_papers_algorithms():
    check_optimizer(pyirs.AlternatingOptimizer(), strict=True)


def test_the_papers_exhaustive_ordering():
    check(pyirs.AlternatingOptimizer(ordering="exhaustive", **BRIEFLY), HARD)


def test_the_closed_form():
    check_optimizer(pyirs.ClosedFormOptimizer(), strict=True)


@pytest.mark.parametrize("wrapper", WRAPPERS)
@pytest.mark.parametrize("scheme", SCHEMES)
def test_each_wrapper_round_each_scheme(scheme, wrapper):
    optimizer = WRAPPERS[wrapper](SCHEMES[scheme]())
    check(optimizer, HARD)
    for network in NETWORKS if SLICE == "all" else ONE_OF_EACH_KIND:
        check(optimizer, on(network, [case_name(ORDINARY, 2)]), may_refuse=scheme == "dynamic OMA")


@pytest.mark.parametrize("wrapper", WRAPPERS)
def test_each_wrapper_round_the_papers_optimizers(wrapper):
    cases = {name: HARD[name] for name in some(HARD, 25, wrapper)}
    check(WRAPPERS[wrapper](pyirs.AlternatingOptimizer(ordering="direct", **BRIEFLY)), cases)
    check_optimizer(WRAPPERS[wrapper](pyirs.ClosedFormOptimizer()), strict=True)


@pytest.mark.parametrize(("outer", "inner"), list(combinations(WRAPPERS, 2)))
def test_nested_wrappers_round_a_demand(outer, inner):
    optimizer = WRAPPERS[outer](WRAPPERS[inner](SCHEMES["dynamic OMA"](objective=MinPower(0.8))))
    check(optimizer, HARD | {name: case for name, case in wider_inputs().items() if case.serving is None})
