"""The opponent's side of a maxmin LP, held near a centre by a quadratic penalty."""

import numpy as np
import piqp
from scipy.sparse import csc_matrix, diags_array, hstack, sparray

from games.arrays import Floats
from games.flow import Flow

_RARE = 1e-2  # the penalty on an edge is inverse to its flow at the centre, plus this


def proximal_step(
    own: Flow, opponent: Flow, payoff: sparray, centre: Floats, stiffness: float
) -> tuple[Floats, Floats]:
    """Plans `x` and `y` for the least, over `y`, of `max_x x @ payoff @ y` plus the penalty.

    An LP's optimal `y` is a vertex, at which plans missing from `own` do far better than those in
    it. This `y` moves from `centre` only as far as it must. `x` is optimal as `stiffness` vanishes.
    Both are true plans even if the interior-point method breaks down, though then poor ones.
    """
    values, edges = own.decisions + 1, opponent.edges
    weight = stiffness / (centre + _RARE)
    conserving = opponent.constraints()
    solver = piqp.SparseSolver()
    solver.settings.max_iter = 80
    solver.setup(
        P=csc_matrix(diags_array(np.r_[np.zeros(values), weight])),
        c=np.r_[np.arange(values) == 0, -weight * centre],
        A=csc_matrix(hstack([csc_matrix((conserving.shape[0], values)), conserving])),
        b=(np.arange(conserving.shape[0]) == 0).astype(float),
        G=csc_matrix(hstack([-own.constraints().T, payoff])),
        h_u=np.zeros(own.edges),
        x_l=np.r_[np.full(values, -np.inf), np.zeros(edges)],
    )
    solver.solve()
    x, y = (np.nan_to_num(v, posinf=0.0) for v in (solver.result.z_u, solver.result.x[values:]))
    return own.realize(x), opponent.realize(y)
