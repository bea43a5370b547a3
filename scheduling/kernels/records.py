"""Records, for state that kernels pass around.

A record reaches a function as one pointer, whereas each array costs seven words on every call.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Record: TypeAlias = Any
Table: TypeAlias = NDArray[Any]  # of records


def record_type(**fields: type) -> np.dtype[Any]:
    """A numpy record whose fields are attributes, whether or not the code is compiled."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
