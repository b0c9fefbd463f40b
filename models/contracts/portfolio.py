"""A book of policies on independent lives that share one path of interest."""

from __future__ import annotations

from lifecube.common.parameters import Parameter, name_or_position
from lifecube.models.contracts.contract import Subject


class Portfolio(Subject):
    """The present value of all the policies in `file`. With μ the book's expected cash flows and Γ their covariance
    over mortality and lapses, which are summed before interest comes in (Parker 1997):

        mean = Σ μ(t)·E[v(t)]
        investment variance = ΣΣ μ(s)μ(t)·Cov(v(s), v(t))
        insurance variance = ΣΣ Γ(s, t)·E[v(s)v(t)]
    """

    name = "portfolio"
    parameters = (
        Parameter("file", "file of policies or model points", kind="file", required=True),
        Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
    )
    has_term = False

    def why_not(self, key: str) -> str:
        return super().why_not(key) and "each policy of a book has its own, from columns or defaults"
