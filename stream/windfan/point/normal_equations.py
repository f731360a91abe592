"""The solver of the small least-squares problems."""

import numpy as np

from windfan.arrays import Floats, kernel


@kernel
def solve_normal_equations(sums: Floats, solution: Floats) -> None:
    """Solves Gθ = b by Cholesky's method, where `sums` has G and then b as its rows. It overwrites them.

    At this size a call to LAPACK costs more than the arithmetic.
    """
    size = len(solution)
    for row in range(size + 1):
        for column in range(min(row + 1, size)):
            rest = sums[row, column]
            for term in range(column):
                rest -= sums[row, term] * sums[column, term]
            sums[row, column] = np.sqrt(rest) if row == column else rest / sums[column, column]
    for row in range(size - 1, -1, -1):
        rest = sums[size, row]
        for term in range(row + 1, size):
            rest -= sums[term, row] * solution[term]
        solution[row] = rest / sums[row, row]
