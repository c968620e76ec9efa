import clarabel
import numpy as np
import pytest
from scipy import sparse

from geoplan.planning.operation.association import Penalty, associate, carry_most, iterate, loads
from geoplan.planning.operation.route_kernels import Routes

N_NODES, N_CELLS = 40, 5
PENALTY = Penalty(2000)


def case(seed):
    rng = np.random.default_rng(seed)
    node, cell = np.divmod(np.arange(N_NODES * N_CELLS), N_CELLS)
    airtime = rng.uniform(0.05, 0.3, len(node)) * (1 + cell / 2)
    return Routes(node, cell, airtime), rng.uniform(0.2, 0.8, N_NODES), np.full(N_CELLS, 400.0)


def objective(routes, mbps, cost):
    load = loads(routes, mbps, N_CELLS)
    return cost @ load + PENALTY.watts(load).sum()


def quadratic_optimum(routes, demand_mbps, cost):
    """The variables are each route's traffic, then each cell's load above 0.7."""
    n = len(routes.node)
    load = np.eye(N_CELLS)[routes.cell].T * routes.airtime
    served, none = np.eye(N_NODES)[routes.node].T, np.zeros((N_NODES, N_CELLS))
    rows = np.block([[served, none], [load, -np.eye(N_CELLS)], [load, none[:N_CELLS]]])
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solver = clarabel.DefaultSolver(
        sparse.diags(np.r_[np.zeros(n), np.full(N_CELLS, 2 * 2000 / 0.3**2)]).tocsc(),
        np.r_[cost @ load, np.zeros(N_CELLS)],
        sparse.csc_matrix(np.vstack([rows, -np.eye(n + N_CELLS)])),
        np.r_[demand_mbps, np.full(N_CELLS, 0.7), np.ones(N_CELLS), np.zeros(n + N_CELLS)],
        [clarabel.ZeroConeT(N_NODES), clarabel.NonnegativeConeT(n + 3 * N_CELLS)],
        settings,
    )
    return solver.solve().obj_val


@pytest.mark.parametrize("seed", range(5))
def test_the_penalised_association_and_the_iteration_reach_the_quadratic_optimum(seed):
    routes, demand_mbps, cost = case(seed)
    limit, best = np.ones(N_CELLS), quadratic_optimum(routes, demand_mbps, cost)
    plain = associate(routes, demand_mbps, cost, limit)
    assert objective(routes, plain, cost) > 1.05 * best  # so the penalty acts
    penalised = associate(routes, demand_mbps, cost, PENALTY.tariff(limit))
    assert objective(routes, penalised, cost) == pytest.approx(best, rel=1e-3)
    iterated = iterate(routes, plain, cost, limit, PENALTY)
    assert objective(routes, iterated, cost) == pytest.approx(best, rel=0.02)
    assert np.bincount(routes.node, iterated) == pytest.approx(demand_mbps)


def test_an_overloaded_cell_carries_its_cheapest_traffic():
    routes = Routes(np.array([0, 1]), np.array([0, 0]), np.array([0.1, 0.2]))
    arguments = routes, np.array([6.0, 6.0]), np.ones(1), np.ones(1)
    assert associate(*arguments) is None
    assert carry_most(*arguments) == pytest.approx([6, 2])
