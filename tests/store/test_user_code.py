"""What a resume makes of the user's own code."""

import itertools
import json
import sys
from types import ModuleType, SimpleNamespace

import numpy as np
import pytest

import pyirs
from pyirs.store.resume import differences, optimizer_record, user_code


@pytest.fixture
def script(toys, tmp_path, monkeypatch):
    """Runs a text as a module, from a file unless told otherwise."""
    numbers = itertools.count()

    def script(text, *, saved=True, folder="scripts"):
        module = ModuleType(f"study{next(numbers)}")
        file = tmp_path / folder / f"{module.__name__}.py"
        if saved:
            file.parent.mkdir(exist_ok=True)
            file.write_text(text)
        vars(module).update(Even=toys.Even, SimpleNamespace=SimpleNamespace, np=np, pyirs=pyirs, __file__=str(file))
        monkeypatch.setitem(sys.modules, module.__name__, module)
        exec(compile(text, file, "exec"), vars(module))
        return module

    return script


def mine(body, setup=""):
    return f"class Mine(Even):\n def solve(self, r, rng):\n  {body}\nmine = Mine()\n{setup}"


@pytest.mark.parametrize("saved", [True, False])
def test_edited_code_is_refused_only_if_it_changes_stored_trials(run, script, saved):
    def version(body):
        return {"mine": script(mine(body), saved=saved).mine}

    run(optimizers=version("return Even().solve(r, rng)"))
    run(optimizers=version("solution = Even(1 - 2e-4).solve(r, rng); return solution"), trials=13)
    with pytest.raises(ValueError, match=r"code of the optimizer 'mine', .* trial 0 at power_dbm=30.*accept_changes"):
        run(optimizers=version(f"return Even({0.995 if saved else 0.95}).solve(r, rng)"))


def test_an_unchanged_search_need_not_repeat(run, script):
    """As under another compiler. Comments and layout are no edits."""
    body = "return Even(np.random.default_rng().uniform(0.5, 1)).solve(r, rng)"
    run(optimizers={"mine": script(mine(body)).mine})
    commented = "\n\n" + mine(f"'''Guesses.'''\n  # a comment\n  {body.replace(', ', ',  ')}")
    assert run(optimizers={"mine": script(commented).mine}, trials=13)["mine"].count("converged").sum() == 26


@pytest.mark.parametrize(
    ("setup", "inner"),
    [
        ("mine._inner = Even(SHARE)", "self._inner"),
        ("Mine.inner = Even(SHARE)", "self.inner"),
        ("def tune(self, x): self.level = x\nMine.tune = tune; mine.tune(SHARE)", "Even(self.level)"),
        ("INNER = Even(SHARE)", "INNER"),
        ("CONFIG = {'share': SHARE}", "Even(CONFIG['share'])"),
        ("config = SimpleNamespace(share=SHARE)", "Even(config.share)"),
        ("LEVEL = np.float32(SHARE)", "Even(LEVEL)"),
        ("helpers = type(np)('helpers'); helpers.LEVEL = SHARE", "Even(helpers.LEVEL)"),
        ("def level(): return SHARE", "Even(level())"),
        ("import functools\n@functools.cache\ndef level(): return SHARE", "Even(level())"),
        ("class Helper:\n def level(self): return SHARE", "Even(Helper().level())"),
    ],
)
def test_a_setting_is_noticed_wherever_it_is_kept(run, script, setup, inner):
    def version(share):
        return {"mine": script(mine(f"return {inner}.solve(r, rng)", setup.replace("SHARE", share))).mine}

    run(optimizers=version("1.0"), trials=2)
    with pytest.raises(ValueError, match="a value that it uses, has changed, and trial 0 at power_dbm=30 now has"):
        run(optimizers=version("0.5"), trials=3)


@pytest.mark.parametrize(
    ("setup", "note", "count"),
    [
        ("calls = 0", "global calls; calls += 1", "calls"),
        ("Mine.calls = 0", "Mine.calls += 1", "Mine.calls"),
        ("Mine.log = []", "self.log.append(1)", "len(Mine.log)"),
        ("log = []", "log.append(1)", "len(log)"),
        ("calls = {'n': 0}", "calls['N'.lower()] += 1", "calls['n']"),
        ("seen = SimpleNamespace(calls=0)", "seen.calls += 1", "seen.calls"),
    ],
)
def test_counting_trials_costs_no_extra_ones(run, script, setup, note, count):
    module = script(mine(f"{note}; return Even().solve(r, rng)", setup))
    for trials in (2, 3, 3):
        run(optimizers={"mine": module.mine}, trials=trials)
    assert eval(count, vars(module)) == 6


@pytest.mark.parametrize("saved", [True, False])
@pytest.mark.parametrize("use", ["self.work[:] = 1", "self.work.fill(1)", "np.add(1, 1, out=self.work)"])
def test_a_work_array_is_no_setting(script, use, saved):
    texts = (mine(use, f"mine.work = np.full(3, {garbage})") for garbage in (7.0, 8.0))
    assert differences.difference(*(optimizer_record.record(script(text, saved=saved).mine) for text in texts)) is None


def test_a_function_that_an_installed_optimizer_holds_is_a_setting(script):
    def record(text):
        return optimizer_record.record(pyirs.JointOptimizer(objective=pyirs.Utility(script(text).f)))

    first = record("W = 1\nf, g = lambda rates, power_w: rates.sum() - W * power_w, lambda: 1")
    assert not differences.difference(first, record("W = 1\n\nf = lambda rates, power_w: (rates.sum() - W * power_w)"))
    edited = record("W = 1\nf = lambda rates, power_w: rates.sum() + W * power_w")
    assert differences.difference(first, edited) == "the text of objective.function has changed"
    heavier = record("W = 2\nf = lambda rates, power_w: rates.sum() - W * power_w")
    assert "was 1 and is now 2" in differences.difference(first, heavier)


def test_the_digest_of_a_text_is_the_same_in_every_python(script):
    text = (
        "def f(x: int, *more, key=None):\n"
        "    x[:] = [y ** 2 for y in more if y]\n"
        "    with open(x) as file:\n"
        "        return f'{x!r:>{key}} µ {file.name}', (lambda: -1.5j)(), {**key}\n"
    )
    assert user_code.text_of(script(text).f).digest == "5252bb8a1c529200"


def test_a_file_that_was_edited_after_it_was_loaded_does_not_vouch_for_the_code(script):
    module = script("def f(x): return x + 1")
    with open(module.__file__, "w") as file:
        file.write("def f(x): return x - 1")
    assert user_code.text_of(module.f) is None


@pytest.mark.parametrize("folder", ["site-packages", "dist-packages", "target"])
def test_installed_code_is_not_the_users(script, folder, tmp_path):
    (tmp_path / "target/theirs-1.dist-info").mkdir(parents=True)
    (tmp_path / "target/theirs-1.dist-info/RECORD").write_text("study0.py,,\n")
    text = "class Theirs:\n def solve(self, r, rng): return 1"
    assert json.loads(optimizer_record.record(script(text, folder=folder).Theirs()))["text"] == ""
    assert json.loads(optimizer_record.record(script(text).Theirs()))["text"]


def test_a_subclass_with_its_own_constructor_survives_a_new_setting_of_its_base(script):
    def record(fields):
        base = f"import dataclasses\n@dataclasses.dataclass\nclass Base:\n {fields}\n"
        return optimizer_record.record(script(base + "class Own(Base):\n def __init__(self): super().__init__()").Own())

    assert differences.difference(record("steps: int = 5"), record("steps: int = 5; effort: int = 1")) is None


def test_changes_can_be_accepted_once_and_are_recorded(toys, run, path):
    before = run()
    changed = {"optimizers": {"even": toys.Even(0.5)}, "network": lambda power_dbm: toys.Fading(power_dbm, gain=2)}
    campaign = pyirs.Campaign(toys.scenario(**changed), path)
    results = campaign.run(1, accept_changes=True, progress=False)
    toys.assert_same(results, before)
    assert [change.partition(" has ")[0] for change in results.runs[-1]["accepted"]] == [
        *["the network's scene"] * 2,
        "the optimizer 'even'",
    ]
    np.testing.assert_allclose(run(trials=13, **changed)["even"].power_w[0, 11:], [1, 0.5])
    with pytest.raises(ValueError, match="the seed was 7"):
        pyirs.Campaign(toys.scenario(seed=8), path).run(1, accept_changes=True)
