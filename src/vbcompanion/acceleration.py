"""Anderson mixing: guess the fixed point from the last few steps."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array

MEMORY = 6


@dataclass(frozen=True)
class Anderson:
    """The latest values of β, each with its image under one plain step."""

    betas: tuple[Array, ...] = ()
    images: tuple[Array, ...] = ()

    def remember(self, beta: Array, image: Array) -> "Anderson":
        return Anderson((*self.betas, beta)[-MEMORY:], (*self.images, image)[-MEMORY:])

    def propose(self) -> Array | None:
        """Mix the images with the weights that make the same mix of the steps shortest."""
        if len(self.betas) < 2:
            return None
        images = np.array(self.images)
        steps = images - np.array(self.betas)
        weights = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-10)[0]
        return images[-1] - weights @ np.diff(images, axis=0)
