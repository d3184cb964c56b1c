"""Kernels for the two-factor curve: T dates, J maturities. Volatilities are fractions."""

from typing import NamedTuple

import numpy as np

from skdfm.utils._typing import Array

BOUNDS = {"kappa_v": (0.05, 200.0), "kappa_m": (0.01, 50.0), "theta_m": (1e-4, 1.0)}
#: The search for κ_v starts from the best of these.
_FIRST_TRIALS = (0.5, 2.0, 6.0, 20.0, 60.0)


class Constants(NamedTuple):
    """κ_m = 0 is the LZ model, in which θ_m has no weight."""

    kappa_v: float
    kappa_m: float = 0.0
    theta_m: float = 0.0

    def weights(self, years: Array) -> tuple[Array, Array]:
        """Eqs. 4 and 12: the weights of v and m, (2, J), and the constant term, (J,)."""
        from scipy.special import exprel

        kappa_m = self.kappa_m
        if abs(kappa_m - self.kappa_v) < 1e-6:  # the formula's limit is finite
            kappa_m = self.kappa_v - 1e-6
        phi_v = exprel(-self.kappa_v * years)
        phi_m = self.kappa_v / (self.kappa_v - kappa_m) * (exprel(-kappa_m * years) - phi_v)
        return np.array([phi_v, phi_m]), (1 - phi_v - phi_m) * self.theta_m

    def volatilities(self, states: Array, years: Array) -> Array:
        """The curves, (T, J), of states v and m, (T, 2)."""
        phi, constant = self.weights(years)
        return np.sqrt(states @ phi + constant)


def _non_negative(phi: Array, targets: Array, weights: Array) -> Array:
    """Weighted least squares in two non-negative unknowns, for every date at once."""
    # Each date's normal equations are [[a, b], [b, d]] @ [v, m] = [p, q].
    phi_v, phi_m = phi
    products = np.array([phi_v**2, phi_v * phi_m, phi_m**2])
    a, b, d = (weights @ products.T).T
    p, q = ((weights * targets) @ phi.T).T
    determinant = np.maximum(a * d - b * b, 1e-300)
    unconstrained = np.array([d * p - b * q, a * q - b * p]) / determinant

    # Where that has a negative state, one state is 0: the one whose fit alone explains less.
    p = np.maximum(p, 0)
    q = np.maximum(q, 0)
    zero = np.zeros_like(p)
    on_edge = np.where(p * p / a > q * q / d, [p / a, zero], [zero, q / d])
    return np.where((unconstrained >= 0).all(axis=0), unconstrained, on_edge).T


def solve_states(sigma: Array, known: Array, years: Array, constants: Constants) -> Array:
    """Eq. 5 by Gauss-Newton steps. The objective is convex in the states, so its minimum is one."""
    phi, constant = constants.weights(years)
    fitted = sigma
    for _ in range(100):
        # The square root, made linear about the last fit, gives a weighted problem in variances.
        targets = fitted * (2 * sigma - fitted) - constant
        states = _non_negative(phi, targets, known / fitted**2)
        previous = fitted
        fitted = np.sqrt(np.maximum(states @ phi + constant, 1e-12))
        if np.abs(fitted - previous).max() < 1e-11:
            break
    return states


def fit_constants(sigma: Array, known: Array, years: Array, mean_reverts: bool) -> Constants:
    """Eq. 6. The states are solved anew for each trial, which reaches the two-step limit sooner."""
    from scipy.optimize import least_squares

    def errors(logs: Array) -> Array:
        constants = Constants(*np.exp(logs))
        states = solve_states(sigma, known, years, constants)
        return 100 * (constants.volatilities(states, years) - sigma)[known]

    def search(*start: float) -> Constants:
        """Fit as many of the constants as have a start. In logs, they stay positive."""
        bounds = list(BOUNDS.values())[: len(start)]
        low, high = np.log(bounds).T
        inside = np.clip(np.log(start), low + 1e-3, high - 1e-3)
        found = least_squares(errors, inside, bounds=(low, high), ftol=1e-10)
        return Constants(*np.exp(found.x).tolist())

    def squared_error(kappa_v: float) -> float:
        return float(np.sum(errors(np.log([kappa_v])) ** 2))

    # LZ first. ELW then starts from it, with a slow m that reverts to the mean variance.
    best = search(min(_FIRST_TRIALS, key=squared_error))
    if mean_reverts:
        mean_variance = float(np.mean(sigma[known] ** 2))
        best = search(best.kappa_v, best.kappa_v / 20, mean_variance)
    if best.kappa_m > best.kappa_v:  # the curves are the same with the two swapped
        best = search(best.kappa_m, best.kappa_v, best.theta_m)
    return best
