"""Mixed-integer linear programs, solved by HiGHS."""

from dataclasses import dataclass

import scipy
from scipy.sparse import csr_matrix

from dist_opt_ros.core import Array


@dataclass(frozen=True)
class LinearProgram:
    """min cost·v + offset, with row_lower ≤ matrix v ≤ row_upper. The first stage comes first.

    `matrix` is (rows, variables). `cost`, `lower`, `upper` and `integer` are (variables,).
    """

    cost: Array
    matrix: csr_matrix
    row_lower: Array
    row_upper: Array
    lower: Array
    upper: Array
    integer: Array
    offset: float = 0.0

    def solve(self, gap: float = 1e-4) -> "scipy.optimize.OptimizeResult":
        """To within the relative `gap`. The result's `fun` leaves out `offset`."""
        rows = scipy.optimize.LinearConstraint(self.matrix, self.row_lower, self.row_upper)
        return scipy.optimize.milp(
            self.cost,
            constraints=rows,
            bounds=scipy.optimize.Bounds(self.lower, self.upper),
            integrality=self.integer,
            options={"mip_rel_gap": gap},
        )
