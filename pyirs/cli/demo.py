"""Compare IRS-NOMA with the paper's three benchmarks, over transmit power."""

import argparse

import pyirs
from pyirs.cli import common

_PAPER_GAINS = {"OMA": 53.2, "NOMA": 38.5, "IRS-OMA": 14.3}  # percent, at 10 dBm (arXiv:1907.03133)
_PAPERS, _OURS = "IRS-NOMA, Algorithm 1", "IRS-NOMA, joint"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    common.add_campaign_options(parser)


def run(arguments: argparse.Namespace) -> int:
    optimizers = {
        _PAPERS: pyirs.AlternatingOptimizer(),
        _OURS: pyirs.JointOptimizer(),
        "IRS-OMA": pyirs.OMAOptimizer(),
        "NOMA": pyirs.WithoutIRS(pyirs.JointOptimizer()),
        "OMA": pyirs.WithoutIRS(pyirs.OMAOptimizer()),
    }
    scenario = pyirs.Scenario(
        network=pyirs.presets.paper,
        sweep={"power_dbm": [0, 5, 10, 15, 20]},
        optimizers=optimizers,
        trials=200,
        seed=1,
    )
    print("The paper's scene: one antenna, two users and a surface of 60 elements.", flush=True)
    with common.campaign_shell(arguments) as shell:
        path = shell.out / "demo.h5"
        results = pyirs.Campaign(scenario, path).run()
        print(f"\n{results.table()}\n\n{_gains(results.select(power_dbm=10))}\n\nWrote {path}")
        common.redraw(results.plot("power_dbm").figure, path.with_suffix(".png"))
    return common.report_failures(results, path)


def _gains(results: "pyirs.Results") -> str:
    from pyirs.results.text_table import markdown

    columns = [["Gain at 10 dBm over", *_PAPER_GAINS], ["The paper", *(f"{gain:+}%" for gain in _PAPER_GAINS.values())]]
    for name in (_PAPERS, _OURS):
        gains = [results.gain(name, baseline) for baseline in _PAPER_GAINS]
        errors = [f" ± {gain.high - gain.value:.1%}" * bool(gain.count > 1) for gain in gains]
        columns.append([name, *(f"{gain.value:+.1%}{error}" for gain, error in zip(gains, errors, strict=True))])
    return markdown(columns)
