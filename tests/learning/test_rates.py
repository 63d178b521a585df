import numpy as np
import pytest

import pyirs
from pyirs.learning import Batch, rates

pytestmark = pytest.mark.learning
each_scheme = pytest.mark.parametrize("scheme", ["sdma", "noma", "oma"])


def designs_of(batch):
    """With coefficients for elements that have a response of their own."""
    if not any(each.amplitude or each.kind == "element" for each in batch.realizations[0].surfaces):
        return dict(batch.designs)
    kept = {name: array for name, array in batch.designs.items() if name not in ("phases", "configuration")}
    return kept | {"coefficients": np.array([solution.coefficients for solution in batch.solutions])}


def flattened(designs):
    """The arrays that can be differentiated, and a function that puts others in their places."""
    names = [name for name in ("beamformers", "phases", "coefficients", "time_shares") if name in designs]

    def rebuilt(arrays):
        settings = {"configuration": list(arrays[len(names) :])} if "configuration" in designs else {}
        return designs | dict(zip(names, arrays, strict=False)) | settings

    return [*(designs[name] for name in names), *designs.get("configuration", ())], rebuilt


def check_gradients(batch, scheme, gradients_of):
    """Along a random direction in each array. ``gradients_of`` gives ∂/∂Re + j ∂/∂Im."""
    rng, (arrays, rebuilt) = np.random.default_rng(0), flattened(designs_of(batch))
    weights = rng.uniform(0.5, 2, batch.scores["rates"].shape)

    def score(arrays):
        return rates(batch, scheme=scheme, **rebuilt(arrays))

    found, gradients = gradients_of(score, arrays, weights)
    np.testing.assert_allclose(found, batch.scores["rates"], rtol=1e-9, atol=1e-12)
    for index, (array, gradient) in enumerate(zip(arrays, gradients, strict=True)):
        step = rng.normal(size=array.shape) + (1j * rng.normal(size=array.shape) if np.iscomplexobj(array) else 0)
        step *= 1e-6 * np.abs(array)
        up, down = (score([*arrays[:index], array + each, *arrays[index + 1 :]]) for each in (step, -step))
        assert np.vdot(gradient, step).real == pytest.approx(((up - down) * weights).sum() / 2, rel=1e-4, abs=1e-13)


def by_torch(score, arrays, weights):
    import torch

    tensors = [torch.tensor(array, requires_grad=True) for array in arrays]
    found = score(tensors)
    found.backward(torch.tensor(weights))
    return found.detach().numpy(), [
        np.zeros(each.shape) if each.grad is None else each.grad.resolve_conj().numpy() for each in tensors
    ]


def by_jax(score, arrays, weights):
    import jax

    @jax.jit
    def both(arrays):
        found, backward = jax.vjp(score, arrays)
        return found, backward(weights)[0]

    with jax.enable_x64():
        found, gradients = both(arrays)
        return np.array(found), [np.conj(each) for each in gradients]


@each_scheme
def test_rates_are_a_solutions_and_torchs_gradients_are_finite_differences(network, at_random, scheme):
    batch = Batch.draw(network, 3, optimizer=at_random(network, scheme), rng=4)
    assert batch.scores["rates"].max() > 0.05
    check_gradients(batch, scheme, by_torch)
    for realization, solution in zip(batch.realizations, batch.solutions, strict=True):
        if realization.num_elements and not any(each.kind in ("star", "connected") for each in realization.surfaces):
            own = {name: getattr(solution, name) for name in solution.design_fields}
            own = {name: own[name] for name in own.keys() - {"phases", "configuration", "slot_phases"}}
            alone = rates(realization, scheme=scheme, coefficients=solution.coefficients, **own)
            np.testing.assert_allclose(alone, solution.rates, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("kind", "feature", "scheme"),
    [("dipoles", "plain", "noma"), ("mixed", "all", "oma"), ("connected", "antennas", "sdma")],
)
def test_jax_compiles_and_differentiates_them(networks, at_random, kind, feature, scheme):
    network = networks(kind, feature)
    check_gradients(Batch.draw(network, 2, optimizer=at_random(network, scheme), rng=1), scheme, by_jax)


def test_a_minibatch_is_an_argument_under_jit(networks):
    import jax

    batch = Batch.draw(networks("star", "cells"), 6, optimizer=pyirs.JointOptimizer(), rng=0)
    score = jax.jit(lambda channels, designs: rates(batch, scheme="noma", channels=channels, **designs))
    for picks in [4, 1], [0, 5]:
        found = score(*jax.tree.map(lambda array, picks=picks: array[picks], (batch.channels, batch.designs)))
        assert found.dtype == np.float32
        np.testing.assert_allclose(found, batch.scores["rates"][picks], rtol=1e-3)


@pytest.mark.parametrize(
    ("optimizer", "scheme", "feature"),
    [
        (pyirs.JointOptimizer(clusters=[[2, 0], [1]]), "noma", "plain"),
        (pyirs.JointOptimizer(), "noma", "wideband"),
        (pyirs.OMAOptimizer(objective=pyirs.SumRate()), "oma", "wideband"),
        (pyirs.SDMAOptimizer(objective=pyirs.SumRate()), "sdma", "antennas"),
        (pyirs.WithoutIRS(pyirs.SDMAOptimizer()), "sdma", "plain"),
    ],
)
def test_an_optimizers_labels_give_its_rates_in_single_precision(networks, optimizer, scheme, feature):
    import torch

    batch = Batch.draw(networks("passive", feature), 2, optimizer=optimizer, rng=2)
    beams = torch.tensor(batch.designs["beamformers"], dtype=torch.complex64, requires_grad=True)
    found = rates(batch, scheme=scheme, **batch.designs | {"beamformers": beams})
    assert found.dtype == torch.float32
    np.testing.assert_allclose(found.detach(), batch.scores["rates"], rtol=1e-4, atol=1e-5)
    found.sum().backward()
    assert torch.isfinite(beams.grad).all()  # also with streams that are off


def test_a_strong_interferer_does_not_drown_the_noise_in_single_precision():
    import torch

    direct = np.array([[1, 1e4], [-1, 1e4], [0, 1]])
    realization = pyirs.Realization(
        direct, np.empty((0, 2)), np.empty((3, 0)), power_w=2, noise_w=1, user_antennas=[2, 1]
    )
    found = rates(realization, scheme="sdma", beamformers=torch.eye(2))
    np.testing.assert_allclose(found, np.log2([3, 2]), rtol=1e-2)


def test_a_user_with_no_time_has_no_rate_and_a_finite_gradient(rayleigh):
    import torch

    realization, shares = rayleigh(), torch.tensor([1.0, 0.0], requires_grad=True)
    design = {"phases": np.arange(8), "beamformers": [[3, 4j]]}
    found = rates(realization, scheme="oma", time_shares=shares, **design)
    found.sum().backward()
    np.testing.assert_allclose(found.detach(), pyirs.OMASolution(realization, time_shares=[1, 0], **design).rates, 1e-5)
    assert torch.isfinite(shares.grad).all()


def test_a_cascade_a_probe_and_elements_that_change_across_the_band(rayleigh):
    draws = [rayleigh(seed, antennas=2, elements=3) for seed in range(2)]
    surface = pyirs.ElementModel(3, states=[[1, 0.5j], [0.8j, -0.6]], frequencies_hz=[1e9, 1.1e9])
    links = [[each.direct for each in draws], [each.cascade for each in draws]]
    band = pyirs.Wideband.from_cascade(*links, power_w=50, noise_w=2, surfaces=[surface])
    design = {
        "beamformers": np.exp(1j * np.arange(12)).reshape(2, 2, 3),
        "streams": [1, 0, -1],
        "order": [[0, 1], [1, 0]],
    }
    solution = pyirs.NOMASolution(band, configuration=[[0, 1, 1]], **design)
    found = rates(band, scheme="noma", coefficients=np.array(surface.states)[:, [0, 1, 1]], **design)
    np.testing.assert_allclose(found, solution.rates, rtol=1e-10)


@pytest.mark.parametrize(
    ("kind", "changes", "error", "words"),
    [
        ("passive", {"scheme": "rsma"}, pyirs.UnsupportedProblemError, "RSMA"),
        ("passive", {"scheme": "oma"}, TypeError, "needs time_shares"),
        ("passive", {"phases": None}, TypeError, "give one of"),
        ("passive", {"phases": np.ones(4) * 1j}, TypeError, "phases holds complex"),
        ("passive", {"phases": np.ones((4, 2))}, ValueError, r"phases has shape \(4, 2\)"),
        ("passive", {"beamformers": np.ones((2, 2, 3))}, ValueError, "beamformers has shape"),
        ("passive", {"order": [0, 0, 1]}, ValueError, "not a permutation"),
        ("passive", {"streams": [1, 2, 3]}, ValueError, "streams is out of range"),
        ("passive", {"channels": {"direct": 1}}, ValueError, "noise_w"),
        ("amplitude", {}, pyirs.UnsupportedProblemError, "give them as coefficients"),
        ("star", {}, pyirs.UnsupportedProblemError, "StarModel"),
        ("star", {"phases": None, "coefficients": np.ones(4)}, pyirs.UnsupportedProblemError, "StarModel"),
    ],
)
def test_refusals_name_the_cause(networks, kind, changes, error, words):
    design = {"scheme": "noma", "phases": np.zeros(4), "beamformers": np.eye(3)}
    with pytest.raises(error, match=words):
        rates(Batch.draw(networks(kind), 2, rng=0), **design | changes)


def test_streams_are_not_guessed_where_they_depend_on_the_cell(networks):
    batch = Batch.draw(networks("none", "all"), 2, rng=0)
    with pytest.raises(TypeError, match="streams is missing"):
        rates(batch, scheme="sdma", beamformers=np.ones((2, 6, 5)))
