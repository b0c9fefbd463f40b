"""A new interest model needs no change anywhere else."""

import numpy as np
import pytest
from helpers import compute, values
from scipy import stats

import lifecube as lc
from lifecube.models.interest.base import DEVIATION, THETA, InterestModel
from lifecube.models.interest.gaussian import GaussianModel

BOND, LEVELS = lc.ZeroCouponBond(), [0.3, 0.995]


class Stuck(GaussianModel):
    """The force is normal today, and never moves."""

    name = "stuck"
    parameters = (THETA, DEVIATION)

    def force_mean(self, params, t):
        return params["theta"] * t

    def force_covariance(self, params, s, t):
        return params["sigma"] ** 2 * s * t


class MomentsAlone(InterestModel):
    name = "moments_alone"
    parameters = Stuck.parameters

    def discount(self, params):
        return Stuck().discount(params)


class WithPaths(MomentsAlone):
    def paths(self, params, dates, dates_a_year):
        return Stuck().paths(params, dates, dates_a_year)


@pytest.mark.parametrize("model", [Stuck, WithPaths])
def test_it_gets_quantiles_from_its_own_paths(model):
    cube = compute(model(theta=0.04, sigma=0.01), BOND, None, ["quantile"], term=10, probability=LEVELS)
    assert cube.x_quantile.values == pytest.approx(np.exp(-0.4 + 0.1 * stats.norm.ppf(LEVELS)), rel=1e-10)


def test_without_paths_it_has_moments_and_says_why_it_has_no_tails():
    interest = MomentsAlone(theta=0.04, sigma=0.01)
    assert values(interest, BOND, None, ["mean"], term=10)["mean"] == pytest.approx(np.exp(-0.4 + 0.005))
    with pytest.raises(lc.LifecubeError, match="moments_alone gives moments but no paths, so it has no quantile"):
        compute(interest, BOND, None, ["quantile"], term=10)


def test_its_code_can_change_unseen_so_a_build_is_not_resumed():
    def token(interest):
        return lc.Grid(interest=interest, contracts={"b": BOND}, term=10)._plan.token

    assert not token(Stuck(theta=0.04, sigma=0.01))
    assert token(lc.Fixed(theta=0.04))
