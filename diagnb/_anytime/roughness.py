"""How rough f has shown itself to be, which decides the shares of the lines and of the trend."""

from dataclasses import dataclass


@dataclass
class Roughness:
    """A dip is a local minimum among the trials on one of the lines."""

    n: int
    dips: int = 0  # beyond the one that every line has
    trials: int = 0  # on the lines
    kinked: bool = False  # whether a descent has met a kink

    @property
    def rippled(self) -> bool:
        return self.dips > self.trials / 10

    def for_lines(self) -> float:
        """1 if a fifth of the trials are dips, and falling fast below that. It begins at 1."""
        return min(5 * (self.dips + self.n / 2) / (self.trials + 1), 1) ** 2

    def for_trend(self) -> float:
        """The same, but at least a half after a kink, which can trap a descent as a ripple does."""
        return max(self.for_lines(), self.kinked / 2)
