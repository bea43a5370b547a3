"""Reinforcement learning: a Gymnasium environment, and a policy that runs a trained agent.

Importing it registers the environment, so `gymnasium.make("washplan.rl:Washplan-v0", ...)` finds
it. It needs the extra `rl`.
"""

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "washplan.rl needs Gymnasium. Install the extra 'rl': in washplan's folder, run "
        'pip install ".[rl]"',
        name=error.name,
    ) from error

from washplan.rl._agent import ACTIONS, FEATURES, AgentPolicy
from washplan.rl._environment import WashplanEnv

__all__ = ["ACTIONS", "FEATURES", "AgentPolicy", "WashplanEnv"]

# Without wrappers, which would hide `action_masks`. It checks the order of calls itself.
gymnasium.register(
    "Washplan-v0", "washplan.rl:WashplanEnv", order_enforce=False, disable_env_checker=True
)
