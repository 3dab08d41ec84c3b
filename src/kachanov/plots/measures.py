"""The measures of stress that are drawn, by the names of their pictures. Each takes (component, ...) values."""

import numpy as np

from kachanov.physics.elasticity import hydrostatic, principal, von_mises

FAINT = 0.02  # of the highest von Mises stress


def triaxiality(stress: np.ndarray) -> np.ndarray:
    """The mean stress over the von Mises stress. NaN where the latter is so faint that errors would decide."""
    equivalent = von_mises(stress)
    least = max(FAINT * equivalent.max(), 1e-6 * abs(stress).max())
    return hydrostatic(stress) / np.where(equivalent > least, equivalent, np.nan)


MEASURES = {"stress": von_mises, "principal-stress": principal, "stress-triaxiality": triaxiality}
