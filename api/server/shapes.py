"""What requests and replies look like, for the OpenAPI schema. The routes make their replies without these."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Literal

from pydantic import BaseModel, Field

from lifecube.server.jobs import State

JsonLabel = float | str | None


class Problem(BaseModel):
    detail: str = Field(description="The message that the command would give.")
    key: str | None = Field(description="The key of the spec, or the parameter, that it concerns.")


class Health(BaseModel):
    status: Literal["ok"]


class CubeEntry(BaseModel):
    name: str
    title: str | None
    cells: int | None
    modified: str | None = Field(description="When the file was written, in ISO 8601.")
    error: str | None = Field(description="Why the file cannot be served, if it cannot.")


class Named(BaseModel):
    name: str
    long_name: str | None
    units: str | None
    display: str | None = Field(description='"percent" for a rate. The numbers are fractions all the same.')
    contract: str | None = Field(description="The contract that it belongs to, if it is of one alone.")


class Axis(Named):
    symbol: str | None
    values: list[JsonLabel]
    texts: list[str] = Field(description="The labels as they are shown, and as they can be typed.")


class FixedParameter(Named):
    symbol: str | None
    value: JsonLabel
    text: str


class DependentParameter(Named):
    symbol: str | None
    dims: list[str]
    values: list[Any]
    texts: list[str]


class Variable(Named):
    contract_type: str | None
    statistic: str | None
    method: str | None
    dims: list[str]
    independent_of: list[str] = Field(description="The fixed parameters that have no bearing on it.")


class Cube(BaseModel):
    name: str
    title: str
    lifecube_version: str | None
    history: str | None
    cells: int
    axes: list[Axis]
    fixed: list[FixedParameter]
    dependent: list[DependentParameter] = Field(description="Parameters that vary along an axis, as a scenario's do.")
    variables: list[Variable]
    sources: list[dict[str, Any]]
    notes: list[str]


class RankedAxis(BaseModel):
    axis: str
    at: JsonLabel
    derivative: float | None
    elasticity: float | None
    low: JsonLabel
    high: JsonLabel
    value_at_low: float | None
    value_at_high: float | None
    swing: float | None
    first_order: float | None = None
    total: float | None = None


class Ranking(BaseModel):
    variable: str
    point: dict[str, JsonLabel]
    value: float | None
    duration: float | None
    convexity: float | None
    rate_axis: str | None = Field(description="The axis that duration and convexity are in: theta, rate or shift.")
    error: float | None = Field(description="The standard error or the estimated error of the value, if it has one.")
    ranked_by: Literal["swing", "total"]
    notes: list[str]
    axes: list[RankedAxis]


class Job(BaseModel):
    id: str
    state: State
    progress: float = Field(ge=0, le=1)
    cube: str
    cells: int
    warnings: list[str]
    error: str | None = Field(description="Why it failed, if it did.")


PROBLEMS: dict[int | str, dict[str, Any]] = {"4XX": {"model": Problem, "description": "A refusal, and its cause"}}
SELECTION = {
    "name": "selection",
    "in": "query",
    "description": "One parameter for each axis to select by: theta=0.06, age=30,40 or age=30:50 (both ends included).",
    "style": "form",
    "explode": True,
    "schema": {"type": "object", "additionalProperties": {"type": "string"}},
}


def option(name: str, description: str, **schema: Any) -> dict[str, Any]:
    return {"name": name, "in": "query", "description": description, "schema": schema}


def flag(name: str, description: str, default: bool = False) -> dict[str, Any]:
    return option(name, description, type="boolean", default=default)


def format_option(formats: Iterable[str]) -> dict[str, Any]:
    return option("format", "The form of the reply.", type="string", enum=list(formats), default="json")
