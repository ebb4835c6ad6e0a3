"""The prior of a family whose parameters, after the first, are independent normals."""

from riskvol.kernels.compiler import tape_pass
from riskvol.kernels.lane_math import add_product
from riskvol.kernels.lanes import load, splat
from riskvol.kernels.tape import Tape


@tape_pass
def independent_normals(tape: Tape) -> None:
    """A row of tape.prior for each of them: its mean and its precision."""
    for j in range(len(tape.prior)):
        row = tape.layout.means + 1 + j
        precision = tape.prior[j, 1]
        gap = load(tape.x, row) - tape.prior[j, 0]
        add_product(tape.loglik, 0, gap, -0.5 * precision * gap)
        add_product(tape.x_bar, row, gap, splat(-precision))
