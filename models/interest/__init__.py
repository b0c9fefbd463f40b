"""The interest models. A new one is a file here and a line in MODELS."""

from lifecube.models.interest.autoregressive import AR1, AR2, ARp
from lifecube.models.interest.base import InterestModel
from lifecube.models.interest.cir import CIR
from lifecube.models.interest.cir_brownian import CIR2Brownian, CIRBrownian
from lifecube.models.interest.fixed import Fixed
from lifecube.models.interest.hjm import HJM
from lifecube.models.interest.independent import Independent
from lifecube.models.interest.levels import CIR2, CIR3, DynamicMean
from lifecube.models.interest.stationary import CAR2
from lifecube.models.interest.vasicek import CAR1, Vasicek

MODELS: dict[str, type[InterestModel]] = {
    model.name: model
    for model in (
        Fixed,
        Independent,
        AR1,
        AR2,
        ARp,
        CAR1,
        CAR2,
        Vasicek,
        CIR,
        CIRBrownian,
        CIR2,
        CIR2Brownian,
        CIR3,
        DynamicMean,
        HJM,
    )
}
