"""How a backtest tells its caller how far it is."""

from typing import Protocol


class Progress(Protocol):
    def stage(self, text: str) -> None:
        """Something of unknown length has begun."""

    def start(self, total: int) -> None:
        """Forecasting begins; `total` counts a day once for each model."""

    def advance(self, done: int) -> None:
        """This many more of them are finished."""


class Silent:
    def stage(self, text: str) -> None:
        pass

    def start(self, total: int) -> None:
        pass

    def advance(self, done: int) -> None:
        pass
