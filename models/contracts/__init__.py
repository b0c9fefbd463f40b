"""What contracts pay. A new one is a file here and a line in CONTRACTS."""

from lifecube.models.contracts.annuities import AnnuityCertain, LifeAnnuity, WholeLifeAnnuity
from lifecube.models.contracts.bond import AverageForce, ZeroCouponBond
from lifecube.models.contracts.contract import ContractType
from lifecube.models.contracts.insurances import Endowment, PureEndowment, TermInsurance, WholeLifeInsurance
from lifecube.models.contracts.portfolio import Portfolio
from lifecube.models.contracts.unit_linked import UnitLinked

CONTRACTS: dict[str, type[ContractType]] = {
    contract.name: contract
    for contract in (
        ZeroCouponBond,
        AnnuityCertain,
        AverageForce,
        LifeAnnuity,
        WholeLifeAnnuity,
        TermInsurance,
        WholeLifeInsurance,
        PureEndowment,
        Endowment,
        UnitLinked,
        Portfolio,
    )
}
