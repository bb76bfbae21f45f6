import networkx as nx
import numpy as np
import pytest

from dynadmm_ros.errors import InputError
from dynadmm_ros.network.block import Block
from dynadmm_ros.network.weights import Mixer, lazy, metropolis, sinkhorn

GRAPHS = [nx.path_graph(30), nx.star_graph(6), nx.barbell_graph(4, 2), nx.path_graph(1)]
ONE_WAY = nx.DiGraph([(0, 1), (1, 2), (2, 3), (3, 4), (4, 0), (0, 2), (3, 1)])


def dense(weights):
    return np.array([[weights[i].get(j, 0) for j in weights] for i in weights])


@pytest.mark.parametrize("graph", GRAPHS)
@pytest.mark.parametrize("rule", [metropolis, sinkhorn])
def test_weights_are_symmetric_doubly_stochastic_and_follow_the_graph(rule, graph):
    matrix = dense(rule(graph))
    assert np.array_equal(matrix, matrix.T)
    assert np.abs(matrix.sum(axis=0) - 1).max() < 1e-12
    assert np.array_equal(matrix > 0, nx.to_numpy_array(graph) + np.eye(len(graph)) > 0)
    assert np.linalg.eigvalsh(dense(lazy(rule(graph)))).min() >= 0


def test_a_robot_weighs_only_those_whose_arcs_reach_it():
    matrix = dense(sinkhorn(ONE_WAY))
    assert np.array_equal(matrix > 0, nx.to_numpy_array(ONE_WAY).T + np.eye(5) > 0)
    assert np.abs(np.r_[matrix.sum(axis=0), matrix.sum(axis=1)] - 1).max() < 1e-12


def test_mixing_is_the_matrix_product():
    block, weights = Block.team(ONE_WAY), sinkhorn(ONE_WAY)
    values = np.random.default_rng(0).normal(size=(5, 3))
    mixed = Mixer(block, weights).mix(values, values[block.peer_index])
    np.testing.assert_allclose(mixed, dense(weights) @ values, atol=1e-14)


@pytest.mark.parametrize(
    ("rule", "graph", "message"),
    [
        (metropolis, ONE_WAY, "undirected"),
        (metropolis, nx.Graph([("a", "b"), ("b", "c"), ("d", "e")]), "2 parts.* d, e"),
        (sinkhorn, nx.DiGraph([(0, 1), (1, 0), (1, 2)]), "not connected both ways.* 2$"),
        (sinkhorn, nx.Graph(), "no robots"),
    ],
)
def test_unfit_graphs_are_refused(rule, graph, message):
    with pytest.raises(InputError, match=message):
        rule(graph)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({0: 0.5, 1: 0.4}, r"weights\[0\] must sum to 1"),
        ({0: 1.5, 1: -0.5}, "at least 0"),
        ({0: 0.5, 2: 0.5}, "not its neighbour"),
        ({0: 0.5, 1: 0.5}, "doubly stochastic"),
        ({1: 1.0}, "itself"),
    ],
)
def test_unfit_weights_are_refused(row, message):
    graph = nx.path_graph(3)
    with pytest.raises(InputError, match=message):
        Mixer(Block.team(graph), {**metropolis(graph), 0: row})


def test_semidefiniteness_is_judged_by_the_eigenvalues():
    for graph in nx.complete_graph(5), nx.path_graph(2):
        Mixer(Block.team(graph), metropolis(graph)).require_semidefinite("it")
    ring = nx.cycle_graph(6)
    with pytest.raises(InputError, match="semidefinite"):
        Mixer(Block.team(ring), metropolis(ring)).require_semidefinite("it")
    with pytest.raises(InputError, match="symmetric"):
        Mixer(Block.team(ONE_WAY), sinkhorn(ONE_WAY)).require_semidefinite("it")
