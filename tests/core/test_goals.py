import random

import pytest

from reliopt import Choice, InputError, Integer, Real
from reliopt.core.goals import Goals
from reliopt.core.objective import Evaluation
from reliopt.core.ranking import Ranking


def test_a_cutoff_rejects_only_what_ranks_below_its_bar():
    rng = random.Random(0)
    limits = {"a": {"min": 0.2, "max": 0.8}, "b": {"max": 0.5}, "c": {"min": 0}}
    rejected = 0
    for sense in ("minimize", "maximize"):
        ranking = Ranking(Goals.stated(limits=limits, **{sense: "c"}), {})
        for _ in range(2000):
            kept, tried = (
                Evaluation({name: round(rng.uniform(-0.1, 1), 1) for name in "abc"})
                for _ in range(2)
            )
            if ranking.cutoff(ranking.rank(kept)).rejects(tried):
                rejected += 1
                assert ranking.rank(tried) > ranking.rank(kept)
    assert rejected > 1000


def test_bounds_that_straddle_a_limit_do_not_meet_it():
    ranking = Ranking(Goals.stated(limits={"a": {"min": 0.5}}), {})
    assert ranking.missed(Evaluation({"a": 0.6}, {"a": (0.4, 0.9)})) == {"a": False}
    assert ranking.missed(Evaluation({"a": 0.3}, {"a": (0.1, 0.4)})) == {"a": True}
    assert ranking.missed(Evaluation({"a": 0.6}, {"a": (0.5, 0.9)})) == {}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"limits": {"a": {"mni": 1}}}, "limits.a.mni: unknown key; did you mean 'min'"),
        ({"limits": {"a": 1}}, "limits.a: 1 should be a table"),
        ({"limits": {"a": {}}}, "needs min, max or both"),
        ({"limits": {"a": {"min": 2, "max": 1}}}, "min 2.0 is above max 1.0"),
        ({"limits": {"a": {"min": float("nan")}}}, "finite"),
        ({"minimize": "a", "maximize": "a"}, "an objective twice"),
        ({"minimize": ["a", "b"], "preference": {"a": 1}}, "one weight for each objective"),
    ],
)
def test_bad_goals(keys, message):
    with pytest.raises(InputError, match=message):
        Goals.stated(**keys)


@pytest.mark.parametrize(
    ("kind", "arguments"),
    [
        (Integer, (3, 1)),
        (Integer, (0.5, 2)),
        (Real, (0, float("inf"))),
        (Choice, ([],)),
        (Choice, ("abc",)),
        (Choice, ([1, "1"],)),
    ],
)
def test_bad_variables(kind, arguments):
    with pytest.raises(InputError, match=kind.__name__):
        kind(*arguments)
