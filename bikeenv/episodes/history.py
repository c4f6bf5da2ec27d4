"""What has happened in one episode, for text, figures and reports."""

from dataclasses import dataclass
from typing import Any

from bikeenv.kernels.compiling import Ints


@dataclass(frozen=True, eq=False)
class History:
    """Attributes:
    problem: the whole day, from which the oracle's plan follows; None where there is no oracle.
    interventions: those made so far.
    """

    problem: Any
    interventions: Ints

    def to_dict(self) -> dict[str, Any]:
        """As a job's result keeps it."""
        return {"problem": self.problem.to_dict(), "plan": self.interventions.tolist()}
