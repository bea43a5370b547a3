"""The best plan that can be found knowing every arrival, and a bound that no policy can beat."""

from simulation.hindsight.search import HINDSIGHT, HindsightSettings, plan_in_hindsight, warm_up
from simulation.hindsight.terms import relaxations

__all__ = ["HINDSIGHT", "HindsightSettings", "plan_in_hindsight", "relaxations", "warm_up"]
