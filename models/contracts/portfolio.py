"""A book of policies on independent lives that share one path of interest."""

from __future__ import annotations

from lifecube.common.parameters import Parameter, name_or_position
from lifecube.models.contracts.contract import ContractType


def _later(value: object, key: str) -> object:
    """The reader of policy files checks these."""
    return value


class Portfolio(ContractType):
    """The present value of all the policies in `file`. With μ the book's expected cash flows and Γ their covariance
    over mortality and lapses, which are summed before interest comes in (Parker 1997):

        mean = Σ μ(t)·E[v(t)]
        investment variance = ΣΣ μ(s)μ(t)·Cov(v(s), v(t))
        insurance variance = ΣΣ Γ(s, t)·E[v(s)v(t)]
    """

    name = "portfolio"
    parameters = (
        Parameter(
            "file", "file of policies or model points, or a DataFrame", kind="file", required=True, convert=_later
        ),
        Parameter("sheet", "sheet of the workbook", kind="text", convert=name_or_position),
        Parameter("cells", "range to read, with the headings in its first row", kind="text"),
        Parameter("columns", "the file's column for each key of a policy", kind="text", axis=False, convert=_later),
        Parameter("defaults", "values for what a row leaves blank or lacks", kind="text", axis=False, convert=_later),
    )
    has_term = False

    def why_not(self, key: str) -> str:
        return super().why_not(key) and "each policy of a book has its own, from columns or defaults"
