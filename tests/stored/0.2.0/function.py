import reliopt


def station(pumps, grade):
    return {"reliability": 1 - (1 - grade) ** pumps, "cost": pumps * 100 / (1 - grade)}


problem = reliopt.Problem(
    station,
    variables={"pumps": reliopt.Integer(1, 8), "grade": reliopt.Real(0.5, 0.99)},
    minimize="cost",
    limits={"reliability": {"min": 0.999}},
)
