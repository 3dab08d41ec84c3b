"""Rigid motions. A plane body has those of them that stay in its plane."""

import numpy as np

MOTIONS = (*(f"translation in {axis}" for axis in "xyz"), *(f"rotation about {axis}" for axis in "xyz"))
TRANSLATIONS = np.arange(6) < 3


def rigid_motions(offsets: np.ndarray) -> np.ndarray:
    """(motion, ..., component) at (axis, ...) offsets from the centre of the rotations.

    Give the offsets in units of the body's size, so that all motions are alike in size.
    """
    dimension = len(offsets)
    arms = np.zeros((*offsets.shape[1:], 3))
    arms[..., :dimension] = np.moveaxis(offsets, 0, -1)
    translations = [np.broadcast_to(axis, arms.shape) for axis in np.eye(3)]
    rotations = [np.cross(axis, arms) for axis in np.eye(3)]
    return np.array([motion[..., :dimension] for motion in translations + rotations])


def free_motions(at_held: np.ndarray, possible: tuple[int, ...]) -> np.ndarray:
    """The mixtures of the possible motions that move no held value, as (free motion, motion).

    Args:
        at_held: (motion, held value), by how much each of the `MOTIONS` would move each held value.
    """
    candidates = np.eye(6)[list(possible)]
    slides = (candidates @ TRANSLATIONS > 0) & ~(candidates @ at_held).any(axis=1)
    others = candidates[~slides]
    if not len(others):
        return candidates
    # Zeros are appended so that there is a singular value for each motion, however few values are held.
    moved = np.hstack([others @ at_held, np.zeros((len(others), 6))])
    mixtures, sizes, _ = np.linalg.svd(moved, full_matrices=False)
    turns = mixtures.T[sizes <= 1e-9 * np.sqrt(moved.shape[1])] @ others
    return np.vstack([candidates[slides], _about_the_axes(turns)])


def _about_the_axes(turns: np.ndarray) -> np.ndarray:
    """Remix free rotations so that each is about a coordinate axis, as far as they allow it."""
    turns = turns.copy()
    for i in range(len(turns)):  # Gauss-Jordan elimination
        pivot = 3 + abs(turns[i, 3:]).argmax()
        turns[i] /= turns[i, pivot]
        others = np.arange(len(turns)) != i
        turns[others] -= np.outer(turns[others, pivot], turns[i])
    return turns


def motion_name(mixture: np.ndarray) -> str:
    """A rotation about a point off the centre includes a translation, and is named after its axis alone."""
    rotation = np.where(TRANSLATIONS, 0, mixture)
    return MOTIONS[abs(rotation if rotation.any() else mixture).argmax()]
