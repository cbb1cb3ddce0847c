import numpy as np
import pytest

from baselines.linear_program import LinearProgram


def program(least_sum):
    lp = LinearProgram("a small LP")
    amounts = lp.add_variables([3.0, 1.0, 2.0], most=4.0)
    lp.put(lp.add_rows([np.inf], least_sum).repeat(3), amounts)
    return lp


def test_a_simplex_run_that_stalls_still_ends_at_the_optimum():
    solution = program(6.0).solve(presolve="off", simplex_iteration_limit=0)
    assert solution.cost == pytest.approx(8.0)
    assert solution.values == pytest.approx([0, 4, 2])


def test_a_program_without_a_solution_is_an_error():
    with pytest.raises(RuntimeError, match="a small LP as kInfeasible"):
        program(13.0).solve()
