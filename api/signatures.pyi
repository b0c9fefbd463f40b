"""What type checkers and editors see of the constructors. docs/make_signatures.py writes this file."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any, Protocol, TypeAlias, overload

from lifecube.inputs.life_tables import mortality_section
from lifecube.models.contracts import annuities
from lifecube.models.contracts import bond
from lifecube.models.contracts import insurances
from lifecube.models.contracts import portfolio
from lifecube.models.contracts import unit_linked
from lifecube.models.interest import autoregressive
from lifecube.models.interest import cir
from lifecube.models.interest import cir_brownian
from lifecube.models.interest import custom
from lifecube.models.interest import fixed
from lifecube.models.interest import hjm
from lifecube.models.interest import independent
from lifecube.models.interest import levels
from lifecube.models.interest import stationary
from lifecube.models.interest import vasicek

class _Array(Protocol):
    def __array__(self) -> Any: ...

# One value, or a list, a range or an array of them.
_Number: TypeAlias = float | str | Sequence[object] | Mapping[str, object] | _Array | None
_Text: TypeAlias = str | Sequence[object] | Mapping[str, object] | _Array | None
_Flag: TypeAlias = bool | Sequence[object] | Mapping[str, object] | _Array | None
_Any: TypeAlias = _Number | PathLike[str]
_Function: TypeAlias = Callable[..., object]

class Fixed(fixed.Fixed):
    """Δ(t) = θt, with the force `theta` per year, or θ = ln(1 + rate) for an effective yearly `rate`.

    Keywords:
        theta: long-run force of interest
        rate: effective yearly rate of interest
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    rate: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        rate: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class Independent(independent.Independent):
    """dΔ = θ(t)dt + σ(t)dW: each year's force is normal with mean θ and deviation σ, both per year, and independent.

    Either may be `{"by_year": [...]}`, whose last value goes on. Borowiak (1999), equations 3.1 and 5.1.

    Keywords:
        theta: long-run force of interest
        sigma: standard deviation of one year's force of interest
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class AR1(autoregressive.AR1):
    """δₜ − θ = φ(δₜ₋₁ − θ) + εₜ, with the force δₜ (per year) constant within year t.

    `sigma` is the stationary deviation of δ, or `shock_sigma` that of ε. Conditional on `delta0` (Bellhouse and Panjer
    1981, equations 10 to 18), or stationary without it.

    Keywords:
        theta: long-run force of interest
        sigma: stationary standard deviation of the force of interest
        shock_sigma: standard deviation of the yearly shock
        first_year: whether the first year's force is drawn at random or known to be delta0
        phi: autoregressive coefficient
        delta0: force of interest today
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    shock_sigma: Any
    first_year: Any
    phi: Any
    delta0: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        shock_sigma: _Number = ...,
        first_year: _Text = ...,
        phi: _Number = ...,
        delta0: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class AR2(autoregressive.AR2):
    """δₜ − θ = φ₁(δₜ₋₁ − θ) + φ₂(δₜ₋₂ − θ) + εₜ, with the force δₜ (per year) constant within year t.

    `sigma` is the stationary deviation of δ, or `shock_sigma` that of ε. Conditional on `delta0` and `delta_lag1`
    (Bellhouse and Panjer 1981, from equation 19), or stationary without them.

    Keywords:
        theta: long-run force of interest
        sigma: stationary standard deviation of the force of interest
        shock_sigma: standard deviation of the yearly shock
        first_year: whether the first year's force is drawn at random or known to be delta0
        phi1: autoregressive coefficient of lag 1
        phi2: autoregressive coefficient of lag 2
        delta0: force of interest today
        delta_lag1: force of interest at lag 1
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    shock_sigma: Any
    first_year: Any
    phi1: Any
    phi2: Any
    delta0: Any
    delta_lag1: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        shock_sigma: _Number = ...,
        first_year: _Text = ...,
        phi1: _Number = ...,
        phi2: _Number = ...,
        delta0: _Number = ...,
        delta_lag1: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class ARp(autoregressive.ARp):
    """δₜ − θ = φ₁(δₜ₋₁ − θ) + … + φₚ(δₜ₋ₚ − θ) + εₜ, with the force δₜ (per year) constant within year t.

    `sigma` is the stationary deviation of δ, or `shock_sigma` that of ε. Given `delta0` and `delta_lag1`, …, the model
    is conditional on them (Bellhouse and Panjer 1981, equations 3 and 7 to 9). Without them it is stationary (Panjer
    and Bellhouse 1980, section 4).

    Keywords:
        theta: long-run force of interest
        sigma: stationary standard deviation of the force of interest
        shock_sigma: standard deviation of the yearly shock
        first_year: whether the first year's force is drawn at random or known to be delta0
        phi1: autoregressive coefficient of lag 1
        phi2: autoregressive coefficient of lag 2
        phi3: autoregressive coefficient of lag 3
        delta0: force of interest today
        delta_lag1: force of interest at lag 1
        delta_lag2: force of interest at lag 2
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    shock_sigma: Any
    first_year: Any
    phi1: Any
    phi2: Any
    phi3: Any
    delta0: Any
    delta_lag1: Any
    delta_lag2: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        shock_sigma: _Number = ...,
        first_year: _Text = ...,
        phi1: _Number = ...,
        phi2: _Number = ...,
        phi3: _Number = ...,
        delta0: _Number = ...,
        delta_lag1: _Number = ...,
        delta_lag2: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class CAR1(vasicek.CAR1):
    """The continuous AR(1) force: mean θ, stationary deviation σ (both per year) and autocorrelation φˣ at lag x.

    It is `Vasicek` with κ = −ln φ and diffusion σ√(2κ). Panjer and Bellhouse (1980), section 5.

    Keywords:
        theta: long-run force of interest
        sigma: stationary standard deviation of the force of interest
        phi: one-year autocorrelation
        delta0: force of interest today
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    phi: Any
    delta0: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        phi: _Number = ...,
        delta0: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class CAR2(stationary.CAR2):
    """The continuous AR(2) force: y = δ − θ follows y = a₁y′ + a₂y″ + noise, with stationary deviation σ per year.

    Its autocorrelation is ρ(x) = (r₂e^(r₁x) − r₁e^(r₂x))/(r₂ − r₁), where 1 − a₁r − a₂r² = 0 has roots r₁ and r₂:
    real, complex or repeated. Panjer and Bellhouse (1980), section 5.

    Keywords:
        theta: long-run force of interest
        sigma: stationary standard deviation of the force of interest
        a1: coefficient of the slope
        a2: coefficient of the curvature
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    a1: Any
    a2: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        a1: _Number = ...,
        a2: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class Vasicek(vasicek.Vasicek):
    """dδ = κ(θ − δ)dt + σ dW, with δ and κ per year and σ per year^1.5. Vasicek (1977).

    It starts from `delta0`, or from its stationary law without it. With `delta0`, κ may be 0.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class HJM(hjm.HJM):
    """df(t, u) = drift·dt + σ(t, u)dW for the forward force f, whose drift is fixed by the absence of arbitrage.

        Δ(t) = −ln B(t) + K(t, t)/2 + ∫₀ᵗ A(s, t)dW(s),   A(s, t) = ∫ₛᵗ σ(s, u)du

    so that E[v(t)] is today's bond price B(t): exp(−θt), or the `curve`'s, times exp(−shift·t). The volatility, per
    year^1.5, is σ·exp(−κ(u − t)), which is Ho-Lee at κ = 0 and otherwise Hull-White, or the function
    `volatility(t, u, ...)`. Persson, sections 2.2 and 4.

    Keywords:
        theta: force of interest of a flat curve
        curve: file with today's yield curve
        compounding: compounding of the curve's rates
        quotes: what the curve's numbers are
        column: column, or dated row, that holds the curve
        sheet: sheet of the workbook
        cells: range to read, with the maturities in its first column
        unit: unit of the curve's numbers
        shift: parallel shift of the curve's force of interest
        sigma: volatility of the forward force of interest
        kappa: decay of the volatility with maturity
        volatility: volatility at time t of the forward force for time u
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    curve: Any
    compounding: Any
    quotes: Any
    column: Any
    sheet: Any
    cells: Any
    unit: Any
    shift: Any
    sigma: Any
    kappa: Any
    volatility: Any
    @overload
    def __init__(
        self,
        *,
        theta: _Number = ...,
        curve: _Any = ...,
        compounding: _Text = ...,
        quotes: _Text = ...,
        column: _Any = ...,
        sheet: _Any = ...,
        cells: _Text = ...,
        unit: _Text = ...,
        shift: _Number = ...,
        sigma: _Number = ...,
        kappa: _Number = ...,
        volatility: _Function | None = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...
    @overload
    def __init__(
        self,
        *,
        volatility: _Function,
        theta: _Number = ...,
        curve: _Any = ...,
        compounding: _Text = ...,
        quotes: _Text = ...,
        column: _Any = ...,
        sheet: _Any = ...,
        cells: _Text = ...,
        unit: _Text = ...,
        shift: _Number = ...,
        sigma: _Number = ...,
        kappa: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class CIR(cir.CIR):
    """dδ = κ(θ − δ)dt + σ√δ dW, from `delta0`, with δ, κ and σ per year. Cox, Ingersoll and Ross (1985).

    Feller's condition 2κθ ≥ σ² is not needed: the force may touch 0.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class CIRBrownian(cir_brownian.CIRBrownian):
    """Δ(t) = ∫₀ᵗ E[δ]du + (σ√θ/κ)·W(t), with the parameters of `CIR`. Deelstra, section 3.

    `drift = "long_run"` puts θt in place of the integral, which is her first approximation.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        drift: drift of the approximation
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    drift: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        drift: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class CIR2(levels.CIR2):
    """dδ = κ(γ − δ)dt + σ√δ dW, with dγ = κ̃(θ − γ)dt + σ̃√γ dW̃, or σ̃γ dW̃ for `level = "courtadon"`.

    W and W̃ have correlation `rho`. Rates and speeds are per year. Exact for a CIR level at ρ = 0, and otherwise
    simulated. Deelstra, section 2.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        level0: reversion level today
        level_kappa: speed at which the reversion level reverts
        level_sigma: diffusion coefficient of the reversion level
        rho: correlation of the force's and the level's shocks
        level: kind of reversion level
        paths: number of simulated paths
        seed: seed of the random numbers
        steps: fewest time steps in a simulated year
        solver: whether to simulate even where exact values exist
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    level0: Any
    level_kappa: Any
    level_sigma: Any
    rho: Any
    level: Any
    paths: Any
    seed: Any
    steps: Any
    solver: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        level0: _Number = ...,
        level_kappa: _Number = ...,
        level_sigma: _Number = ...,
        rho: _Number = ...,
        level: _Text = ...,
        paths: _Number = ...,
        seed: _Number = ...,
        steps: _Number = ...,
        solver: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class CIR2Brownian(cir_brownian.CIR2Brownian):
    """`CIRBrownian` with E[δ(u)] = θ + (δ₀ − θ)e^(−κu) + (γ₀ − θ)·κ(e^(−κ̃u) − e^(−κu))/(κ − κ̃), as in `CIR2`.

    It leaves out the level's own variance. Deelstra, section 3.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        level0: reversion level today
        level_kappa: speed at which the reversion level reverts
        drift: drift of the approximation
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    level0: Any
    level_kappa: Any
    drift: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        level0: _Number = ...,
        level_kappa: _Number = ...,
        drift: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class CIR3(levels.CIR3):
    """dδ = κ(γ − δ)dt + σ√δ dW, dγ = κ̃(Y − γ)dt, dY = κ_Y(θ − Y)dt + σ_Y√Y dW′, with W′ independent of W.

    Rates and speeds are per year. Exact. The three-state model of Cox, Ingersoll and Ross, in Deelstra,
    section 2.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        level0: reversion level today
        level_kappa: speed at which the reversion level reverts
        state0: state variable today
        state_kappa: speed at which the state variable reverts
        state_sigma: diffusion coefficient of the state variable
        paths: number of simulated paths
        seed: seed of the random numbers
        steps: fewest time steps in a simulated year
        solver: whether to simulate even where exact values exist
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    level0: Any
    level_kappa: Any
    state0: Any
    state_kappa: Any
    state_sigma: Any
    paths: Any
    seed: Any
    steps: Any
    solver: Any
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        level0: _Number = ...,
        level_kappa: _Number = ...,
        state0: _Number = ...,
        state_kappa: _Number = ...,
        state_sigma: _Number = ...,
        paths: _Number = ...,
        seed: _Number = ...,
        steps: _Number = ...,
        solver: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class DynamicMean(levels.DynamicMean):
    """dδ = κ(γ − δ)dt + σ√δ dW, dγ = κ̃(μ_γ − γ)dt + σ̃√γ dW̃, dY = κ_Y(μ_Y − Y)dt + σ_Y√Y dW′, all independent.

        μ_γ = θ + level_on_rate·(δ − θ) + level_on_state·(Y − θ)
        μ_Y = θ + state_on_rate·(δ − θ) + state_on_level·(γ − θ) + state_on_state·(Y − θ)

    or the functions `level_mean(t, rate, state)` and `state_mean(t, rate, level, state)`. A negative μ counts as 0.
    Rates and speeds are per year. Exact where the weights keep μ from going negative, and otherwise simulated. Tice
    and Webber (1997) with square-root volatilities, after Deelstra, section 2.

    Keywords:
        theta: long-run force of interest
        kappa: speed of mean reversion
        sigma: diffusion coefficient of the force of interest
        delta0: force of interest today
        level0: reversion level today
        level_kappa: speed at which the reversion level reverts
        level_sigma: diffusion coefficient of the reversion level
        state0: state variable today
        state_kappa: speed at which the state variable reverts
        state_sigma: diffusion coefficient of the state variable
        level_on_rate: weight of the rate in the level's target
        level_on_state: weight of the state in the level's target
        state_on_rate: weight of the rate in the state's target
        state_on_level: weight of the level in the state's target
        state_on_state: weight of the state in the state's target
        level_mean: target of the reversion level
        state_mean: target of the state variable
        paths: number of simulated paths
        seed: seed of the random numbers
        steps: fewest time steps in a simulated year
        solver: whether to simulate even where exact values exist
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    kappa: Any
    sigma: Any
    delta0: Any
    level0: Any
    level_kappa: Any
    level_sigma: Any
    state0: Any
    state_kappa: Any
    state_sigma: Any
    level_on_rate: Any
    level_on_state: Any
    state_on_rate: Any
    state_on_level: Any
    state_on_state: Any
    level_mean: Any
    state_mean: Any
    paths: Any
    seed: Any
    steps: Any
    solver: Any
    @overload
    def __init__(
        self,
        *,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        level0: _Number = ...,
        level_kappa: _Number = ...,
        level_sigma: _Number = ...,
        state0: _Number = ...,
        state_kappa: _Number = ...,
        state_sigma: _Number = ...,
        level_on_rate: _Number = ...,
        level_on_state: _Number = ...,
        state_on_rate: _Number = ...,
        state_on_level: _Number = ...,
        state_on_state: _Number = ...,
        level_mean: _Function | None = ...,
        state_mean: _Function | None = ...,
        paths: _Number = ...,
        seed: _Number = ...,
        steps: _Number = ...,
        solver: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...
    @overload
    def __init__(
        self,
        *,
        level_mean: _Function,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        level0: _Number = ...,
        level_kappa: _Number = ...,
        level_sigma: _Number = ...,
        state0: _Number = ...,
        state_kappa: _Number = ...,
        state_sigma: _Number = ...,
        level_on_rate: _Number = ...,
        level_on_state: _Number = ...,
        state_on_rate: _Number = ...,
        state_on_level: _Number = ...,
        state_on_state: _Number = ...,
        state_mean: _Function | None = ...,
        paths: _Number = ...,
        seed: _Number = ...,
        steps: _Number = ...,
        solver: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    @overload
    def __init__(
        self,
        *,
        state_mean: _Function,
        theta: _Number = ...,
        kappa: _Number = ...,
        sigma: _Number = ...,
        delta0: _Number = ...,
        level0: _Number = ...,
        level_kappa: _Number = ...,
        level_sigma: _Number = ...,
        state0: _Number = ...,
        state_kappa: _Number = ...,
        state_sigma: _Number = ...,
        level_on_rate: _Number = ...,
        level_on_state: _Number = ...,
        state_on_rate: _Number = ...,
        state_on_level: _Number = ...,
        state_on_state: _Number = ...,
        level_mean: _Function | None = ...,
        paths: _Number = ...,
        seed: _Number = ...,
        steps: _Number = ...,
        solver: _Text = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class Gaussian(custom.Gaussian):
    """A Gaussian accumulated force Δ(t), from functions `mean(t, ...)` and `covariance(s, t, ...)`, called for s ≤ t.

    Times are in years. The functions must be smooth within each year, apart from a kink at s = t.

    Keywords:
        mean: mean of the accumulated force
        covariance: covariance of the accumulated force
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    mean: Any
    covariance: Any
    @overload
    def __init__(
        self,
        *,
        mean: _Function | None = ...,
        covariance: _Function | None = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...
    @overload
    def __init__(
        self,
        *,
        mean: _Function,
        covariance: _Function | None = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    @overload
    def __init__(
        self,
        *,
        covariance: _Function,
        mean: _Function | None = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class Stationary(custom.Stationary):
    """A stationary Gaussian force with mean θ, deviation σ (both per year) and `autocorrelation(lag, ...)`.

    The lag is in years, and any number from 0 up. Panjer and Bellhouse (1980), section 5.

    Keywords:
        theta: long-run force of interest
        sigma: stationary standard deviation of the force of interest
        autocorrelation: autocorrelation of the force of interest
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    theta: Any
    sigma: Any
    autocorrelation: Any
    @overload
    def __init__(
        self,
        *,
        theta: _Number = ...,
        sigma: _Number = ...,
        autocorrelation: _Function | None = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...
    @overload
    def __init__(
        self,
        *,
        autocorrelation: _Function,
        theta: _Number = ...,
        sigma: _Number = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
        **more: _Number,
    ) -> None: ...
    def __getattr__(self, name: str) -> Any: ...

class ZeroCouponBond(bond.ZeroCouponBond):
    """b·v(n), where n is the deferral plus the term. Its `equivalent_force` is −ln E[v(n)]/n, per year.

    Keywords:
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        statistics: its own statistics, in place of the grid's
    """

    deferral: Any
    amount: Any
    def __init__(
        self,
        *,
        deferral: _Number = ...,
        amount: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class AnnuityCertain(annuities.AnnuityCertain):
    """Σ c(t)·v(t) over the term, or the integral for continuous timing. `amount` is a year's total.

    Keywords:
        timing: when in a period it pays
        frequency: periods a year
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        increase: amount added in each later year of cover
        growth: compound yearly growth of the amount
        schedule: amount in each year of cover
        statistics: its own statistics, in place of the grid's
    """

    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    increase: Any
    growth: Any
    schedule: Any
    def __init__(
        self,
        *,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        increase: _Number = ...,
        growth: _Number = ...,
        schedule: _Any = ...,
        statistics: _Text = ...,
    ) -> None: ...

class AverageForce(bond.AverageForce):
    """Δ(n)/n, per year: the average force of interest over the term. Deelstra, section 2.

    Keywords:
        statistics: its own statistics, in place of the grid's
    """

    def __init__(
        self,
        *,
        statistics: _Text = ...,
    ) -> None: ...

class LifeAnnuity(annuities.LifeAnnuity):
    """Σ c(t)·v(t) over the payments in the term that the life survives to, or the integral up to its death.

    The first `guaranteed_years` are paid to anyone who is alive when the deferral ends. `amount` is a year's total.

    Keywords:
        timing: when in a period it pays
        frequency: periods a year
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        increase: amount added in each later year of cover
        growth: compound yearly growth of the amount
        schedule: amount in each year of cover
        guaranteed_years: years paid whether or not the life survives them
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        survivor_share: share of the annuity that goes on to a survivor
        premium: yearly premium, or how it is solved
        premium_term: years from issue for which premiums are paid
        premium_frequency: premiums a year, in advance; 1 unless given
        initial_expense: expense at issue, in place of a renewal expense
        renewal_expense: yearly expense while in force, in parts on the premium dates after issue
        expense_growth: compound yearly growth of the renewal expense
        initial_commission: share of the first year's premiums that is paid as commission
        renewal_commission: share of later premiums that is paid as commission
        lapse: yearly rate of lapse
        surrender_value: amount paid on a lapse
        surrender_refund: share of the premiums so far that is paid back on a lapse
        statistics: its own statistics, in place of the grid's
    """

    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    increase: Any
    growth: Any
    schedule: Any
    guaranteed_years: Any
    start_age: Any
    life_status: Any
    survivor_share: Any
    premium: Any
    premium_term: Any
    premium_frequency: Any
    initial_expense: Any
    renewal_expense: Any
    expense_growth: Any
    initial_commission: Any
    renewal_commission: Any
    lapse: Any
    surrender_value: Any
    surrender_refund: Any
    def __init__(
        self,
        *,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        increase: _Number = ...,
        growth: _Number = ...,
        schedule: _Any = ...,
        guaranteed_years: _Number = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        survivor_share: _Number = ...,
        premium: _Number = ...,
        premium_term: _Number = ...,
        premium_frequency: _Number = ...,
        initial_expense: _Number = ...,
        renewal_expense: _Number = ...,
        expense_growth: _Number = ...,
        initial_commission: _Number = ...,
        renewal_commission: _Number = ...,
        lapse: _Any = ...,
        surrender_value: _Number = ...,
        surrender_refund: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class WholeLifeAnnuity(annuities.WholeLifeAnnuity):
    """`LifeAnnuity` with no end to its term.

    Keywords:
        timing: when in a period it pays
        frequency: periods a year
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        increase: amount added in each later year of cover
        growth: compound yearly growth of the amount
        schedule: amount in each year of cover
        guaranteed_years: years paid whether or not the life survives them
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        survivor_share: share of the annuity that goes on to a survivor
        premium: yearly premium, or how it is solved
        premium_term: years from issue for which premiums are paid
        premium_frequency: premiums a year, in advance; 1 unless given
        initial_expense: expense at issue, in place of a renewal expense
        renewal_expense: yearly expense while in force, in parts on the premium dates after issue
        expense_growth: compound yearly growth of the renewal expense
        initial_commission: share of the first year's premiums that is paid as commission
        renewal_commission: share of later premiums that is paid as commission
        lapse: yearly rate of lapse
        surrender_value: amount paid on a lapse
        surrender_refund: share of the premiums so far that is paid back on a lapse
        statistics: its own statistics, in place of the grid's
    """

    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    increase: Any
    growth: Any
    schedule: Any
    guaranteed_years: Any
    start_age: Any
    life_status: Any
    survivor_share: Any
    premium: Any
    premium_term: Any
    premium_frequency: Any
    initial_expense: Any
    renewal_expense: Any
    expense_growth: Any
    initial_commission: Any
    renewal_commission: Any
    lapse: Any
    surrender_value: Any
    surrender_refund: Any
    def __init__(
        self,
        *,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        increase: _Number = ...,
        growth: _Number = ...,
        schedule: _Any = ...,
        guaranteed_years: _Number = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        survivor_share: _Number = ...,
        premium: _Number = ...,
        premium_term: _Number = ...,
        premium_frequency: _Number = ...,
        initial_expense: _Number = ...,
        renewal_expense: _Number = ...,
        expense_growth: _Number = ...,
        initial_commission: _Number = ...,
        renewal_commission: _Number = ...,
        lapse: _Any = ...,
        surrender_value: _Number = ...,
        surrender_refund: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class TermInsurance(insurances.TermInsurance):
    """b·v(t) on death within the term, where t is the end of that period or the moment of death.

    Keywords:
        timing: when a death benefit is paid
        frequency: periods a year
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        increase: amount added in each later year of cover
        growth: compound yearly growth of the amount
        schedule: amount in each year of cover
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        premium: yearly premium, or how it is solved
        premium_term: years from issue for which premiums are paid
        premium_frequency: premiums a year, in advance; 1 unless given
        initial_expense: expense at issue, in place of a renewal expense
        renewal_expense: yearly expense while in force, in parts on the premium dates after issue
        expense_growth: compound yearly growth of the renewal expense
        initial_commission: share of the first year's premiums that is paid as commission
        renewal_commission: share of later premiums that is paid as commission
        lapse: yearly rate of lapse
        surrender_value: amount paid on a lapse
        surrender_refund: share of the premiums so far that is paid back on a lapse
        claim_expense: expense with a death or maturity benefit
        statistics: its own statistics, in place of the grid's
    """

    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    increase: Any
    growth: Any
    schedule: Any
    start_age: Any
    life_status: Any
    premium: Any
    premium_term: Any
    premium_frequency: Any
    initial_expense: Any
    renewal_expense: Any
    expense_growth: Any
    initial_commission: Any
    renewal_commission: Any
    lapse: Any
    surrender_value: Any
    surrender_refund: Any
    claim_expense: Any
    def __init__(
        self,
        *,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        increase: _Number = ...,
        growth: _Number = ...,
        schedule: _Any = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        premium: _Number = ...,
        premium_term: _Number = ...,
        premium_frequency: _Number = ...,
        initial_expense: _Number = ...,
        renewal_expense: _Number = ...,
        expense_growth: _Number = ...,
        initial_commission: _Number = ...,
        renewal_commission: _Number = ...,
        lapse: _Any = ...,
        surrender_value: _Number = ...,
        surrender_refund: _Number = ...,
        claim_expense: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class WholeLifeInsurance(insurances.WholeLifeInsurance):
    """`TermInsurance` with no end to its term.

    Keywords:
        timing: when a death benefit is paid
        frequency: periods a year
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        increase: amount added in each later year of cover
        growth: compound yearly growth of the amount
        schedule: amount in each year of cover
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        premium: yearly premium, or how it is solved
        premium_term: years from issue for which premiums are paid
        premium_frequency: premiums a year, in advance; 1 unless given
        initial_expense: expense at issue, in place of a renewal expense
        renewal_expense: yearly expense while in force, in parts on the premium dates after issue
        expense_growth: compound yearly growth of the renewal expense
        initial_commission: share of the first year's premiums that is paid as commission
        renewal_commission: share of later premiums that is paid as commission
        lapse: yearly rate of lapse
        surrender_value: amount paid on a lapse
        surrender_refund: share of the premiums so far that is paid back on a lapse
        claim_expense: expense with a death or maturity benefit
        statistics: its own statistics, in place of the grid's
    """

    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    increase: Any
    growth: Any
    schedule: Any
    start_age: Any
    life_status: Any
    premium: Any
    premium_term: Any
    premium_frequency: Any
    initial_expense: Any
    renewal_expense: Any
    expense_growth: Any
    initial_commission: Any
    renewal_commission: Any
    lapse: Any
    surrender_value: Any
    surrender_refund: Any
    claim_expense: Any
    def __init__(
        self,
        *,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        increase: _Number = ...,
        growth: _Number = ...,
        schedule: _Any = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        premium: _Number = ...,
        premium_term: _Number = ...,
        premium_frequency: _Number = ...,
        initial_expense: _Number = ...,
        renewal_expense: _Number = ...,
        expense_growth: _Number = ...,
        initial_commission: _Number = ...,
        renewal_commission: _Number = ...,
        lapse: _Any = ...,
        surrender_value: _Number = ...,
        surrender_refund: _Number = ...,
        claim_expense: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class PureEndowment(insurances.PureEndowment):
    """b·v(n) for those who survive the deferral and the term, which end at n.

    Keywords:
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        maturity_amount: benefit on survival, by default the amount
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        premium: yearly premium, or how it is solved
        premium_term: years from issue for which premiums are paid
        premium_frequency: premiums a year, in advance; 1 unless given
        initial_expense: expense at issue, in place of a renewal expense
        renewal_expense: yearly expense while in force, in parts on the premium dates after issue
        expense_growth: compound yearly growth of the renewal expense
        initial_commission: share of the first year's premiums that is paid as commission
        renewal_commission: share of later premiums that is paid as commission
        lapse: yearly rate of lapse
        surrender_value: amount paid on a lapse
        surrender_refund: share of the premiums so far that is paid back on a lapse
        claim_expense: expense with a death or maturity benefit
        statistics: its own statistics, in place of the grid's
    """

    deferral: Any
    amount: Any
    maturity_amount: Any
    start_age: Any
    life_status: Any
    premium: Any
    premium_term: Any
    premium_frequency: Any
    initial_expense: Any
    renewal_expense: Any
    expense_growth: Any
    initial_commission: Any
    renewal_commission: Any
    lapse: Any
    surrender_value: Any
    surrender_refund: Any
    claim_expense: Any
    def __init__(
        self,
        *,
        deferral: _Number = ...,
        amount: _Number = ...,
        maturity_amount: _Number = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        premium: _Number = ...,
        premium_term: _Number = ...,
        premium_frequency: _Number = ...,
        initial_expense: _Number = ...,
        renewal_expense: _Number = ...,
        expense_growth: _Number = ...,
        initial_commission: _Number = ...,
        renewal_commission: _Number = ...,
        lapse: _Any = ...,
        surrender_value: _Number = ...,
        surrender_refund: _Number = ...,
        claim_expense: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class Endowment(insurances.Endowment):
    """`TermInsurance`, and `maturity_amount` (by default `amount`) for those who survive the term.

    Keywords:
        timing: when a death benefit is paid
        frequency: periods a year
        deferral: years before cover starts
        amount: benefit, or an annuity's yearly total
        increase: amount added in each later year of cover
        growth: compound yearly growth of the amount
        schedule: amount in each year of cover
        maturity_amount: benefit on survival, by default the amount
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        premium: yearly premium, or how it is solved
        premium_term: years from issue for which premiums are paid
        premium_frequency: premiums a year, in advance; 1 unless given
        initial_expense: expense at issue, in place of a renewal expense
        renewal_expense: yearly expense while in force, in parts on the premium dates after issue
        expense_growth: compound yearly growth of the renewal expense
        initial_commission: share of the first year's premiums that is paid as commission
        renewal_commission: share of later premiums that is paid as commission
        lapse: yearly rate of lapse
        surrender_value: amount paid on a lapse
        surrender_refund: share of the premiums so far that is paid back on a lapse
        claim_expense: expense with a death or maturity benefit
        statistics: its own statistics, in place of the grid's
    """

    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    increase: Any
    growth: Any
    schedule: Any
    maturity_amount: Any
    start_age: Any
    life_status: Any
    premium: Any
    premium_term: Any
    premium_frequency: Any
    initial_expense: Any
    renewal_expense: Any
    expense_growth: Any
    initial_commission: Any
    renewal_commission: Any
    lapse: Any
    surrender_value: Any
    surrender_refund: Any
    claim_expense: Any
    def __init__(
        self,
        *,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        increase: _Number = ...,
        growth: _Number = ...,
        schedule: _Any = ...,
        maturity_amount: _Number = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        premium: _Number = ...,
        premium_term: _Number = ...,
        premium_frequency: _Number = ...,
        initial_expense: _Number = ...,
        renewal_expense: _Number = ...,
        expense_growth: _Number = ...,
        initial_commission: _Number = ...,
        renewal_commission: _Number = ...,
        lapse: _Any = ...,
        surrender_value: _Number = ...,
        surrender_refund: _Number = ...,
        claim_expense: _Number = ...,
        statistics: _Text = ...,
    ) -> None: ...

class UnitLinked(unit_linked.UnitLinked):
    """Pays `amount` times max(min(S(t), cap), guarantee·(1 + guarantee_growth)^t), on survival, on death or on both.

    Under the risk-neutral measure the fund follows dS/S = δ dt + σ₁dW + σ₂dV from `fund`, where W also drives interest
    and V is its own. Volatilities are per √year, and t and `by_year` count from today. Persson.

    Keywords:
        pays_on: event on which it pays
        timing: when a death benefit is paid
        frequency: periods a year
        deferral: years before cover starts
        amount: number of units
        fund: fund's value today
        guarantee: guaranteed benefit
        guarantee_growth: compound yearly growth of the guarantee
        cap: highest benefit
        sigma1: fund's loading on the interest factor
        sigma2: fund's loading on its own factor
        start_age: age at which cover starts, in place of a deferral
        life_status: whose lives it depends on
        statistics: its own statistics, in place of the grid's
    """

    pays_on: Any
    timing: Any
    frequency: Any
    deferral: Any
    amount: Any
    fund: Any
    guarantee: Any
    guarantee_growth: Any
    cap: Any
    sigma1: Any
    sigma2: Any
    start_age: Any
    life_status: Any
    def __init__(
        self,
        *,
        pays_on: _Text = ...,
        timing: _Text = ...,
        frequency: _Number = ...,
        deferral: _Number = ...,
        amount: _Number = ...,
        fund: _Number = ...,
        guarantee: _Number = ...,
        guarantee_growth: _Number = ...,
        cap: _Number = ...,
        sigma1: _Number = ...,
        sigma2: _Number = ...,
        start_age: _Number = ...,
        life_status: _Text = ...,
        statistics: _Text = ...,
    ) -> None: ...

class Portfolio(portfolio.Portfolio):
    """The present value of all the policies in `file`. With μ the book's expected cash flows and Γ their covariance
    over mortality and lapses, which are summed before interest comes in (Parker 1997):

        mean = Σ μ(t)·E[v(t)]
        investment variance = ΣΣ μ(s)μ(t)·Cov(v(s), v(t))
        insurance variance = ΣΣ Γ(s, t)·E[v(s)v(t)]

    Keywords:
        file: file of policies or model points, or a DataFrame
        sheet: sheet of the workbook
        cells: range to read, with the headings in its first row
        columns: the file's column for each key of a policy
        defaults: values for what a row leaves blank or lacks
        statistics: its own statistics, in place of the grid's
    """

    file: Any
    sheet: Any
    cells: Any
    columns: Any
    defaults: Any
    def __init__(
        self,
        *,
        file: _Any = ...,
        sheet: _Any = ...,
        cells: _Text = ...,
        columns: _Any = ...,
        defaults: _Any = ...,
        statistics: _Text = ...,
    ) -> None: ...

class Makeham(mortality_section.Makeham):
    """The force of mortality A + B·c^age.

    Keywords:
        table: mortality table
        law: law of mortality
        A: force of mortality that does not depend on age
        B: force of mortality that grows with age, at age 0
        c: yearly growth factor of the force of mortality
        select: whether select rates are used; by default they are, where the table has them
        select_by: what the rows of a select table are
        part: population, in a table that holds several
        sheet: sheet of the workbook
        cells: range to read, with the ages in its first column
        column: column of rates
        holds: what the column is, whatever its heading
        year: calendar year of the rates, in a table that holds several
        unit: unit of the rates in the file
        cohort: whether a table by age and year is followed along the diagonal
        multiplier: factor on the yearly rates of death
        age_shift: years added to the age
        improvement: yearly mortality improvement
        improvement_sheet: sheet that holds the scale
        improvement_cells: range that holds the scale, with the ages in its first column
        improvement_column: column of the scale
        improvement_unit: unit of the scale's rates
        base_year: calendar year that the table's rates are for
        valuation_year: calendar year of entry
        fractional: spread of deaths within a year of age
        close: whether those left die in the year after a table that is cut short
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    table: Any
    law: Any
    A: Any
    B: Any
    c: Any
    select: Any
    select_by: Any
    part: Any
    sheet: Any
    cells: Any
    column: Any
    holds: Any
    year: Any
    unit: Any
    cohort: Any
    multiplier: Any
    age_shift: Any
    improvement: Any
    improvement_sheet: Any
    improvement_cells: Any
    improvement_column: Any
    improvement_unit: Any
    base_year: Any
    valuation_year: Any
    fractional: Any
    close: Any
    def __init__(
        self,
        *,
        A: _Number = ...,
        B: _Number = ...,
        c: _Number = ...,
        select: _Flag = ...,
        select_by: _Text = ...,
        part: _Any = ...,
        sheet: _Any = ...,
        cells: _Text = ...,
        column: _Any = ...,
        holds: _Text = ...,
        year: _Number = ...,
        unit: _Text = ...,
        cohort: _Flag = ...,
        multiplier: _Number = ...,
        age_shift: _Number = ...,
        improvement: _Any = ...,
        improvement_sheet: _Any = ...,
        improvement_cells: _Text = ...,
        improvement_column: _Any = ...,
        improvement_unit: _Text = ...,
        base_year: _Number = ...,
        valuation_year: _Number = ...,
        fractional: _Text = ...,
        close: _Flag = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

class Gompertz(mortality_section.Gompertz):
    """The force of mortality B·c^age.

    Keywords:
        table: mortality table
        law: law of mortality
        A: force of mortality that does not depend on age
        B: force of mortality that grows with age, at age 0
        c: yearly growth factor of the force of mortality
        select: whether select rates are used; by default they are, where the table has them
        select_by: what the rows of a select table are
        part: population, in a table that holds several
        sheet: sheet of the workbook
        cells: range to read, with the ages in its first column
        column: column of rates
        holds: what the column is, whatever its heading
        year: calendar year of the rates, in a table that holds several
        unit: unit of the rates in the file
        cohort: whether a table by age and year is followed along the diagonal
        multiplier: factor on the yearly rates of death
        age_shift: years added to the age
        improvement: yearly mortality improvement
        improvement_sheet: sheet that holds the scale
        improvement_cells: range that holds the scale, with the ages in its first column
        improvement_column: column of the scale
        improvement_unit: unit of the scale's rates
        base_year: calendar year that the table's rates are for
        valuation_year: calendar year of entry
        fractional: spread of deaths within a year of age
        close: whether those left die in the year after a table that is cut short
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """

    table: Any
    law: Any
    A: Any
    B: Any
    c: Any
    select: Any
    select_by: Any
    part: Any
    sheet: Any
    cells: Any
    column: Any
    holds: Any
    year: Any
    unit: Any
    cohort: Any
    multiplier: Any
    age_shift: Any
    improvement: Any
    improvement_sheet: Any
    improvement_cells: Any
    improvement_column: Any
    improvement_unit: Any
    base_year: Any
    valuation_year: Any
    fractional: Any
    close: Any
    def __init__(
        self,
        *,
        A: _Number = ...,
        B: _Number = ...,
        c: _Number = ...,
        select: _Flag = ...,
        select_by: _Text = ...,
        part: _Any = ...,
        sheet: _Any = ...,
        cells: _Text = ...,
        column: _Any = ...,
        holds: _Text = ...,
        year: _Number = ...,
        unit: _Text = ...,
        cohort: _Flag = ...,
        multiplier: _Number = ...,
        age_shift: _Number = ...,
        improvement: _Any = ...,
        improvement_sheet: _Any = ...,
        improvement_cells: _Text = ...,
        improvement_column: _Any = ...,
        improvement_unit: _Text = ...,
        base_year: _Number = ...,
        valuation_year: _Number = ...,
        fractional: _Text = ...,
        close: _Flag = ...,
        scenarios: _Text = ...,
        scenario_axis: _Text = ...,
    ) -> None: ...

def table(
    source: _Any = ...,
    *,
    age: _Number = ...,
    law: _Text = ...,
    A: _Number = ...,
    B: _Number = ...,
    c: _Number = ...,
    select: _Flag = ...,
    select_by: _Text = ...,
    part: _Any = ...,
    sheet: _Any = ...,
    cells: _Text = ...,
    column: _Any = ...,
    holds: _Text = ...,
    year: _Number = ...,
    unit: _Text = ...,
    cohort: _Flag = ...,
    multiplier: _Number = ...,
    age_shift: _Number = ...,
    improvement: _Any = ...,
    improvement_sheet: _Any = ...,
    improvement_cells: _Text = ...,
    improvement_column: _Any = ...,
    improvement_unit: _Text = ...,
    base_year: _Number = ...,
    valuation_year: _Number = ...,
    fractional: _Text = ...,
    close: _Flag = ...,
    scenarios: _Text = ...,
    scenario_axis: _Text = ...,
) -> mortality_section.Mortality:
    """Mortality from a table, or from a list of tables, which becomes an axis.

    `source` is "soa:<number>", an SOA table's name, "sult", a file, a Series or DataArray over age, a DataFrame, or
    an array of q_x with its ages in `age` (all of them, or the first).

    Keywords:
        select: whether select rates are used; by default they are, where the table has them
        select_by: what the rows of a select table are
        part: population, in a table that holds several
        sheet: sheet of the workbook
        cells: range to read, with the ages in its first column
        column: column of rates
        holds: what the column is, whatever its heading
        year: calendar year of the rates, in a table that holds several
        unit: unit of the rates in the file
        cohort: whether a table by age and year is followed along the diagonal
        multiplier: factor on the yearly rates of death
        age_shift: years added to the age
        improvement: yearly mortality improvement
        improvement_sheet: sheet that holds the scale
        improvement_cells: range that holds the scale, with the ages in its first column
        improvement_column: column of the scale
        improvement_unit: unit of the scale's rates
        base_year: calendar year that the table's rates are for
        valuation_year: calendar year of entry
        fractional: spread of deaths within a year of age
        close: whether those left die in the year after a table that is cut short
        scenarios: named sets of these keywords, as a dict of dicts
        scenario_axis: name of the scenarios' dimension
    """
