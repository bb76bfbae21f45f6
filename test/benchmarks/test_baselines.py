"""The benchmarks' yardsticks compute what they claim to."""

import importlib
import runpy
from pathlib import Path

import numpy as np
import pytest

from dynadmm_ros.network.block import Block
from dynadmm_ros.scenario.load import load_scenario
from dynadmm_ros.sim.team import Team


@pytest.fixture
def bench(monkeypatch):
    """The benchmarks are not installed, so they are imported from the checkout."""
    monkeypatch.syspath_prepend(Path(__file__).resolve().parents[2])
    return lambda name: importlib.import_module(f"benchmarks.{name}")


def detections_of(bench, scenario):
    return [detections for _, detections in bench("fields").ticks(scenario)]


def test_flooding_between_two_robots_is_a_central_filter(bench):
    scenario = bench("fields").grid(2, 7.0, reach=np.inf)  # until their starts are forgotten
    ticks = detections_of(bench, scenario)
    central = Team(Block({0: ()}), scenario.tracker, scenario.prior)
    expected = [central.step([(0, seen) for _, seen in tick]).mean[0, :2] for tick in ticks]
    flooded = [tick.positions for tick in bench("baselines").flooding(scenario, ticks)]
    np.testing.assert_allclose(flooded[-1], [expected[-1]] * 2, atol=1e-6)


def test_flooding_carries_a_measurement_once_over_each_link_of_a_grid(bench):
    baselines, scenario = bench("baselines"), bench("fields").grid(9, 1.0, reach=np.inf)
    ticks = [detections_of(bench, scenario)[0][:1]] + [[]] * 6
    sizes = [tick.sizes for tick in baselines.flooding(scenario, ticks)]
    assert [len(sent) for sent in sizes] == [2, 4, 4, 2, 0, 0, 0]  # outwards from a corner
    assert set(np.concatenate(sizes)) == {baselines.HEAD + baselines.MEASUREMENT}


@pytest.mark.parametrize("method", ["flooding", "intersection"])
def test_a_baseline_scores_as_the_reference_does(bench, shared, method):
    score, folder, seconds = runpy.run_path(str(shared / "score.py")), shared / "cases/grid12", 8
    case = score["Case"].load(folder)
    del case.by_tick[round(seconds * case.rate) + 1 :]
    expected = score["score_reference"](case, score[method], 0.0)["rmse"]
    trial = bench("radio").Trial(load_scenario(folder, duration=seconds))
    assert trial.baseline(getattr(bench("baselines"), method)).rmse == pytest.approx(expected, 0.01)
