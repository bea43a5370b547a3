"""How an experiment's statistics are to be drawn. It imports neither pandas nor scipy."""

from typing import NamedTuple

from scenarios.reading.quantities import parse_share
from scheduling.errors import InputError, placed

CONFIDENCE = 0.95
_LOWEST, _HIGHEST = 0.5, 0.9999


class Inference(NamedTuple):
    """The level of every interval, and whether every pair of policies is compared."""

    confidence: float = CONFIDENCE
    all_pairs: bool = False

    @staticmethod
    def read(confidence: float | str | None, compare: str | None) -> "Inference":
        """From what the user gave: a level such as 0.99 or "99%", and "first" or "all"."""
        if compare not in (None, "first", "all"):
            raise InputError(f"{compare!r} is given", "Give first or all", "--compare")
        with placed("--confidence"):
            level = CONFIDENCE if confidence is None else float(parse_share(str(confidence)))
            if not _LOWEST <= level <= _HIGHEST:
                remedy = f"Give a level from {_LOWEST} to {_HIGHEST}, such as 0.99 or 99%"
                raise InputError(f"{confidence} is given", remedy)
        return Inference(level, compare == "all")

    def flags(self) -> dict[str, object]:
        """What a command needs to draw them this way again. None is left out."""
        return {
            "--confidence": None if self.confidence == CONFIDENCE else self.confidence,
            "--compare": "all" if self.all_pairs else None,
        }
