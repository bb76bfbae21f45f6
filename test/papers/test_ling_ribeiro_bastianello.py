import json

import pytest

from dynadmm_ros.errors import InputError
from dynadmm_ros.papers import reproduce


def quick(name, folder):
    reproduce(name, folder, quick=True)
    assert list(folder.glob("*.png"))
    return json.loads((folder / "results.json").read_text())


@pytest.mark.long
def test_ling_ribeiro(tmp_path):
    results = quick("ling-ribeiro", tmp_path)
    errors, theorem = results["mean_error"], results["theorem"]
    assert errors["case 2"]["c = 1"] > errors["case 1"]["c = 1"] > errors["case 1"]["c = 0.05"]
    assert results["independent"]["worst"] > 10 * errors["case 1"]["c = 0.05"]
    assert all(e < bound for e, bound in zip(theorem["error"], theorem["bound"], strict=True))
    final = results["final_error_under_loss"]
    assert final["edge form, 30% lost"] < 1e-6 < final["φ form, 10% lost"]


@pytest.mark.long
def test_bastianello(tmp_path):
    results = quick("bastianello", tmp_path)
    needed, stable = results["median_iterations"], results["stability"]
    assert needed["loss = 0"] < needed["loss = 0.2"] < needed["loss = 0.4"]
    assert needed["α = 0.75"] < needed["α = 0.5"]
    assert min(stable["loss = 0"] + stable["loss = 0.6"]) > 0.98


def test_an_unknown_paper_lists_the_known(tmp_path):
    with pytest.raises(InputError, match="falsone"):
        reproduce("boyd", tmp_path)
