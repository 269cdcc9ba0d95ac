"""What the framework costs over pymoo called directly, and what a second worker gains."""

import time

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize
from timing import best_of, side_by_side

import reliopt

GENES = 10
EVALUATIONS = 10_000
VARIABLES = {f"x{index}": reliopt.Real(0, 1) for index in range(GENES)}


def zdt1(genes):
    """An objective that costs next to nothing, so that all overhead shows."""
    spread = 1 + 9 * sum(genes[1:]) / (len(genes) - 1)
    return genes[0], spread * (1 - (genes[0] / spread) ** 0.5)


def by_name(**genes):
    first, second = zdt1(list(genes.values()))
    return {"first": first, "second": second}


class Direct(ElementwiseProblem):
    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.array(zdt1(x.tolist())[-self.n_obj :])


def overhead(solver, make_algorithm, objectives):
    problem = reliopt.Problem(by_name, VARIABLES, minimize=objectives)
    direct = Direct(n_var=GENES, n_obj=len(objectives), xl=0.0, xu=1.0)
    ours, as_guest, theirs = side_by_side(
        lambda: reliopt.solve(problem, solver=solver, population=100, max_evaluations=EVALUATIONS),
        lambda: reliopt.solve(problem, solver=make_algorithm(), max_evaluations=EVALUATIONS),
        lambda: minimize(direct, make_algorithm(), ("n_eval", EVALUATIONS), seed=0),
    )
    print(f"{solver}: {ours:.2f} s against {theirs:.2f} s, overhead {ours / theirs - 1:+.0%}")
    each = 1e6 * (as_guest - theirs) / EVALUATIONS
    print(f"pymoo's own as the solver: {as_guest / theirs - 1:+.0%}, or {each:.0f} us a design")


def busy(**genes):
    end = time.process_time() + 0.02
    while time.process_time() < end:
        pass
    return by_name(**genes)


def speed_up(solver):
    problem = reliopt.Problem(busy, VARIABLES, minimize="second")
    one, two = (
        best_of(
            lambda n=n: reliopt.solve(problem, solver=solver, workers=n, max_evaluations=500), 1
        )[0]
        for n in (1, 2)
    )
    print(
        f"{solver}: {one:.1f} s on 1 worker, {two:.1f} s on 2, start-up included: {one / two:.2f}x"
    )


if __name__ == "__main__":
    overhead("nsga2", lambda: NSGA2(100), ["first", "second"])
    overhead("de", lambda: DE(100, variant="DE/rand/1/bin", F=0.6, CR=0.9), ["second"])
    speed_up("ga")
    speed_up("de")
