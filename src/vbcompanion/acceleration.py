"""Safeguarded Anderson mixing: guess the fixed point from the last few steps."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .errors import OutsideDomain
from .problem import Problem
from .step import State, evaluate, posterior

MEMORY = 6


@dataclass(frozen=True)
class Anderson:
    states: tuple[State, ...] = ()

    def leap(self, problem: Problem, state: State) -> tuple["Anderson", State | None, int]:
        memory = Anderson((*self.states, state)[-MEMORY:])
        if len(memory.states) < 2:
            return memory, None, 0
        images = np.array([s.following.beta for s in memory.states])
        steps = images - np.array([s.q.beta for s in memory.states])
        weights = np.linalg.lstsq(np.diff(steps, axis=0).T, steps[-1], rcond=1e-10)[0]
        beta: Array = images[-1] - weights @ np.diff(images, axis=0)
        for _ in range(4):
            try:
                q = posterior(problem, beta)
                break
            except OutsideDomain:
                beta = (beta + state.following.beta) / 2
        else:
            return memory, None, 0
        try:
            trial = evaluate(problem, q)
        except OutsideDomain:
            return memory, None, 1
        return memory, trial if trial.free_energy >= state.free_energy - state.rounding else None, 1
