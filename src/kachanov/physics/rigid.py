"""Rigid motions of a plane body."""

import numpy as np

MOTIONS = ("translation in x", "translation in y", "rotation")


def rigid_motions(x: np.ndarray, y: np.ndarray, pivot: np.ndarray, length: float) -> np.ndarray:
    """(motion, ..., component), with the rotation divided by a length so that all are alike in size."""
    one, zero = np.ones_like(x), np.zeros_like(x)
    motions = [(one, zero), (zero, one), ((pivot[1] - y) / length, (x - pivot[0]) / length)]
    return np.array([np.stack(motion, axis=-1) for motion in motions])


def free_motions(
    held_in_x: np.ndarray, held_in_y: np.ndarray, centre: np.ndarray, length: float
) -> tuple[list[int], np.ndarray]:
    """Which of `MOTIONS` leave all held points (n, 2) in place, and the pivot of a free rotation."""
    lines = held_in_y[:, 0], held_in_x[:, 1]
    pivot = np.array([line[0] if len(line) else middle for line, middle in zip(lines, centre, strict=True)])
    rotates = all(not len(line) or np.ptp(line) <= 1e-9 * length for line in lines)
    return [i for i, free in enumerate([not len(held_in_x), not len(held_in_y), rotates]) if free], pivot
