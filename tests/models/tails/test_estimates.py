"""What holds for the tail statistics of any cell, and what the cube says of them."""

import numpy as np
import pandas as pd
import pytest
from helpers import compute
from reference import sampling
from reference.sampling import MAKEHAM

import lifecube as lc

AR1 = {"model": "ar1", "theta": 0.05, "sigma": 0.015, "phi": 0.7, "delta0": 0.03}
CIR = {"model": "cir", "theta": 0.05, "kappa": 0.3, "sigma": 0.07, "delta0": 0.04}
CIR2 = CIR | {"model": "cir2", "level0": 0.06, "level_kappa": 0.2, "level_sigma": 0.05}
HJM = {"model": "hjm", "theta": 0.04, "kappa": 0.2, "sigma": 0.01}
LOSS = {"type": "endowment", "premium": "equivalence", "lapse": 0.05, "surrender_value": 0.1}
LINKED = {"type": "unit_linked", "pays_on": "both", "guarantee": 1.1, "sigma1": 0.05, "sigma2": 0.1}
PAIRS = [
    (AR1, {"type": "life_annuity", "frequency": 12, "deferral": 2, "guaranteed_years": 2}),
    (AR1, LOSS),
    (AR1, {"type": "term_insurance", "timing": "continuous", "growth": 0.03}),
    (CIR, {"type": "life_annuity", "timing": "immediate"}),
    (CIR, {"type": "endowment", "premium": 0.08, "frequency": 4}),
    (CIR2, {"type": "endowment"}),
    (HJM, LINKED),
    (HJM, {"type": "life_annuity", "frequency": 52}),
]


@pytest.mark.parametrize("seed", range(len(PAIRS)))
def test_quantiles_tail_expectations_and_chances_agree(seed):
    random, (interest, contract) = np.random.default_rng(seed), PAIRS[seed]
    interest = interest | {"sigma": interest["sigma"] * random.uniform(0.3, 1.2)}
    cell = {"age": int(random.integers(50, 85)), "term": int(random.integers(4, 12))}
    p = np.sort(np.append(random.uniform(0.01, 0.99, 12), 0.995))
    cube = compute(interest, contract, MAKEHAM, ["quantile", "cte"], probability=list(p), **cell)
    quantiles = cube.x_quantile.values
    assert (np.diff(quantiles) >= 0).all()
    assert (np.diff(cube.x_cte) > 0).all()
    assert (cube.x_cte >= quantiles).all()

    low = compute(interest, contract, MAKEHAM, ["cte", "mean", "std"], probability=1e-5, **cell)
    assert abs(low.x_cte - low.x_mean) < 1e-3 * max(abs(low.x_mean), low.x_std)

    # At an atom the chance jumps across 1 − p.
    levels, index = np.unique(quantiles.round(10), return_inverse=True)
    thresholds = list(np.append(levels - 1e-9, levels + 1e-9))
    chances = compute(interest, contract, MAKEHAM, ["exceedance"], threshold=thresholds, **cell).x_exceedance
    before, after = chances.values.reshape(2, -1)[:, index]
    assert (before > (1 - p) * 0.99).all()
    assert (after < (1 - p) * 1.01).all()


def assert_simulated(cube, values, prefix="x_"):
    reference = sampling.tails(values, cube.probability.values, [])
    for name in ("quantile", "cte"):
        expected, noise = reference[name]
        assert (np.abs(cube[prefix + name] - expected) <= cube[f"{prefix}{name}_error"] + 4 * noise + 1e-12).all()


COUPLE = {"age": 80, "spouse_age": 77, "term": 10}


@pytest.mark.parametrize(
    ("interest", "contract", "cell", "size"),
    [
        (AR1, {"type": "life_annuity", "frequency": 4, "survivor_share": 0.5, "guaranteed_years": 2}, COUPLE, 1),
        (CIR, LOSS | {"premium": 0.09, "life_status": "joint"}, COUPLE | {"duration": 3}, 1),
        (CIR2, {"type": "life_annuity", "timing": "continuous"}, {"age": 80, "term": 10}, 1),
        (AR1, LOSS | {"premium": 0.08}, {"age": 60, "term": 10}, 5),
        (CIR, {"type": "life_annuity", "life_status": "reversionary"}, COUPLE, 20),
        (HJM, LINKED, {"age": 70, "term": 10}, 100),
    ],
)
def test_against_plain_simulation(interest, contract, cell, size):
    random, statistics = np.random.default_rng(1), ["portfolio_quantile", "portfolio_cte"]
    cube = compute(interest, contract, MAKEHAM, statistics, portfolio_size=size, probability=[0.05, 0.5, 0.99], **cell)
    v, motion = sampling.Interest(interest, 10).draw(random, 60_000 if size < 50 else 20_000)
    units = sampling.fund_units(contract | cell, v, motion, random) if contract is LINKED else v
    assert_simulated(cube, sampling.sample(contract | cell, units, random, size) / size, "x_portfolio_")


@pytest.mark.parametrize(("interest", "lines"), [(AR1, 12), ({"model": "fixed", "theta": 0.03}, 12), (AR1, 450)])
def test_a_book_against_plain_simulation(interest, lines, tmp_path):
    """The larger book has more lines than are taken one by one, and one policy that outweighs many."""
    random = np.random.default_rng(2)
    kinds = random.choice(["term_insurance", "endowment", "life_annuity"], lines)
    amounts = random.lognormal(0, 0.5, lines).round(2) * np.where(kinds == "life_annuity", 0.1, 1)
    book = pd.DataFrame({"type": kinds, "age": random.integers(55, 80, lines), "term": 5, "amount": amounts})
    book.loc[0] = "term_insurance", 70, 5, 8
    statistics = ["quantile", "cte"]
    book.to_csv(file := tmp_path / "book.csv", index=False)
    cube = compute(interest, {"type": "portfolio", "file": file}, MAKEHAM, statistics, probability=[0.05, 0.5, 0.99])
    v, _ = sampling.Interest(interest, 5).draw(random, 240_000 // int(lines**0.5))
    assert_simulated(cube, sum(sampling.sample(each, v, random) for each in book.to_dict("records")))


def test_a_book_of_like_policies_is_a_portfolio(tmp_path):
    book, grid = (
        pd.DataFrame({"type": ["life_annuity"], "age": 70, "term": 15, "count": 200}),
        {"probability": [0.1, 0.995]},
    )
    book.to_csv(file := tmp_path / "book.csv", index=False)
    whole = compute(CIR, {"type": "portfolio", "file": file}, MAKEHAM, ["quantile"], **grid).x_quantile
    sizes = {"age": 70, "term": 15, "portfolio_size": [200, 10**9, "inf"]}
    each = compute(CIR, {"type": "life_annuity"}, MAKEHAM, ["portfolio_quantile"], **sizes, **grid).x_portfolio_quantile
    assert whole.values / 200 == pytest.approx(each.values[0], rel=1e-3)
    assert each.values[1] == pytest.approx(each.values[2], rel=1e-3)


@pytest.mark.parametrize(
    ("interest", "contract"), [PAIRS[n] for n in (0, 1, 2, 5, 6)] + [(CIR | {"sigma": 0.2}, {"type": "life_annuity"})]
)
def test_a_cell_does_not_depend_on_its_neighbours(interest, contract):
    statistics = ["quantile", "exceedance", "portfolio_cte"]
    grid = {"probability": [0.3, 0.995], "threshold": 0.5, "portfolio_size": [300, "inf"]}
    many = compute(interest | {"theta": [0.03, 0.05]}, contract, MAKEHAM, statistics, age=[60, 75], term=[3, 6], **grid)
    one = compute(interest | {"theta": 0.05}, contract, MAKEHAM, statistics, age=75, term=3, **grid)
    for name in statistics:
        assert many[f"x_{name}"].sel(theta=0.05, age=75, term=3).values == pytest.approx(
            one[f"x_{name}"].values, rel=1e-7
        )


def test_the_cube_says_that_tails_are_approximate():
    cube = compute(AR1, {"type": "endowment"}, MAKEHAM, ["quantile", "exceedance"], age=40, term=[10, 20])
    assert cube.x_quantile.attrs["method"] == "approximate"
    assert (float(cube.probability), float(cube.threshold)) == (0.995, 0)
    assert (cube.x_quantile_error < 1e-3).all()
    assert (cube.x_exceedance == 1).all()


def test_a_cell_that_misses_its_accuracy_is_counted():
    with pytest.warns(lc.LifecubeWarning, match="In 2 cells the error"):
        cube = compute(
            AR1, {"type": "endowment"}, MAKEHAM, ["quantile"], age=40, term=[2, 3], probability=[0.9, 1 - 1e-11]
        )
    assert (cube.x_quantile_error > 0.0025 * cube.x_quantile).values.tolist() == [[False, True]] * 2


@pytest.mark.parametrize(
    ("statistic", "grid", "message"),
    [
        ("quantile", {"probability": 99.5}, '"99.5%"'),
        ("quantile", {"probability": 0}, "probability"),
        ("cte", {"probability": 1}, "probability"),
        ("VaR", {}, "quantile"),
        ("TVaR", {}, "cte"),
    ],
)
def test_bad_input_names_its_cure(statistic, grid, message):
    with pytest.raises(lc.LifecubeError, match=message):
        compute(AR1, {"type": "endowment"}, MAKEHAM, [statistic], age=40, term=10, **grid)
