"""Bad input that has an HTTP status of its own. Any other LifecubeError is a 422."""

from __future__ import annotations

from lifecube.common.errors import LifecubeError


class Refusal(LifecubeError):
    def __init__(self, status: int, message: str, key: str | None = None) -> None:
        super().__init__(message, key)
        self.status = status
