"""Random numbers in a distributed run, where every rank must draw the same."""

from typing import Any

import numpy as np

from lazygb.fusion.record.recorder import current_job


def agreed_seed(seed: Any) -> Any:
    """The seed or, in place of None, one that the first rank has drawn."""
    if seed is not None or (job := current_job()) is None:
        return seed
    return job.from_first_rank("the choice of a seed", np.random.SeedSequence().entropy)
