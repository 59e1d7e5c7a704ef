"""The iteration (9), the free energy (4), and the one loop that fits every model."""

from dataclasses import dataclass
from enum import Enum, auto
from math import sqrt

import numpy as np

from .acceleration import Anderson
from .arrays import EPS, Array
from .errors import OutsideDomain
from .problem import Problem
from .response import Response


@dataclass(frozen=True)
class Posterior:
    """q(θ) at one β."""

    beta: Array
    log_normaliser: float  # A(β)
    theta: Array  # ∇A(β)


@dataclass(frozen=True)
class State:
    """A q(θ), scored by one E-step, and the q(θ) that (9) would make of it."""

    q: Posterior
    free_energy: float
    rounding: float  # how far rounding alone may have moved the free energy
    following: Posterior

    @property
    def step(self) -> float:
        """The length of the next step in standard deviations of q.

        Δθ ≈ ∇²A Δβ, so ΔθᵀΔβ is the squared Mahalanobis length and needs no Hessian.
        """
        q, following = self.q, self.following
        return sqrt(abs((following.theta - q.theta) @ (following.beta - q.beta)))

    @property
    def stalled(self) -> bool:
        """Whether the next step is lost in the last digits of β."""
        change = np.abs(self.following.beta - self.q.beta)
        return bool((change <= 4 * EPS * np.abs(self.q.beta)).all())


class Outcome(Enum):
    CONVERGED = auto()
    OUT_OF_STEPS = auto()
    SADDLE = auto()
    BOUND_FELL = auto()


@dataclass(frozen=True)
class Run:
    q: Posterior
    history: list[float]
    n_evaluations: int
    outcome: Outcome


def posterior(problem: Problem, beta: Array) -> Posterior:
    return Posterior(beta, *problem.conjugate.log_normaliser(beta))


def update(problem: Problem, theta: Array) -> Posterior:
    """One step of (9). The result's `theta` is Φ(θ) = ∇A(β₀ + ∇B(θ))."""
    return posterior(problem, problem.conjugate.beta0 + problem.e_step(theta)[1])


def evaluate(problem: Problem, q: Posterior) -> State:
    """Spend one E-step: it gives both the free energy at q and the next q."""
    beta0, prior = problem.conjugate.beta0, problem.conjugate.prior_log_normaliser
    B, statistics = problem.e_step(q.theta)
    products = q.theta * (q.beta - beta0)
    free_energy = q.log_normaliser - prior - products.sum() + B
    size = abs(q.log_normaliser) + abs(prior) + np.abs(products).sum() + abs(B)
    return State(q, float(free_energy), 8 * EPS * size, posterior(problem, beta0 + statistics))


def run(problem: Problem, start: Array, tol: float, max_iter: int, accelerate: bool) -> Run:
    """Iterate from θ = `start` until the fixed point is within `tol` standard deviations.

    A step of length s at rate λ leaves about s / (1 − λ) still to go. The ratio of two steps
    can hide a slow direction behind a fast one, so λ comes from the Jacobian, which is
    computed only when the latest λ says that the loop may stop.
    """
    state = evaluate(problem, update(problem, start))
    history, evaluations = [state.free_energy], 2
    anderson, gap = Anderson(), 1.0

    def near_enough() -> bool:
        return tol > 0 and (state.step <= tol * gap or state.stalled)

    while True:
        if near_enough():
            response = Response(problem, state.q.beta, state.q.theta)
            gap = response.gap
            if near_enough():
                outcome = Outcome.SADDLE if response.rate > 1 else Outcome.CONVERGED
                break
        if len(history) == max_iter:
            outcome = Outcome.OUT_OF_STEPS
            break
        previous = state
        if accelerate:
            anderson = anderson.remember(state.q.beta, state.following.beta)
            if (proposal := _inside(problem, state, anderson.propose())) is not None:
                evaluations += 1
                state = _if_no_worse(problem, proposal, previous)
        if state is previous:
            evaluations += 1
            state = evaluate(problem, previous.following)
        history.append(state.free_energy)
    fell = state.free_energy < max(history) - 1e6 * state.rounding
    return Run(state.q, history, evaluations, Outcome.BOUND_FELL if fell else outcome)


def _inside(problem: Problem, state: State, beta: Array | None) -> Posterior | None:
    """The proposal as a proper posterior, drawn back towards the plain step if need be."""
    if beta is not None:
        for _ in range(4):
            try:
                return posterior(problem, beta)
            except OutsideDomain:
                beta = (beta + state.following.beta) / 2
    return None


def _if_no_worse(problem: Problem, proposal: Posterior, state: State) -> State:
    try:
        trial = evaluate(problem, proposal)
    except OutsideDomain:
        return state
    return trial if trial.free_energy >= state.free_energy - state.rounding else state
