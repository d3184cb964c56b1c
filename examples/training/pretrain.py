"""Learn the numbers that PretrainedHARForecaster and QuantileForecaster start from.

    python examples/training/pretrain.py [FOLDER]

It writes over the package's own files unless it is given a folder, and takes under a minute.
docs/pretrained.md describes the method, and docs/data.md says where the data is from.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import json
from dataclasses import dataclass

import numpy as np
import pandas as pd
import panels
from sklearn.linear_model import GammaRegressor, LogisticRegression

from skdfm._core.steps import rows_in
from skdfm._data.pretraining import SPACINGS, TRAINING_END
from skdfm.forecasting._pooled.features import RETURN_FEATURES, Observed, build_design
from skdfm.forecasting._pooled.huber_kernel import Prior, huber
from skdfm.forecasting._pretrained.learned import FOLDER, LearnedRise, LearnedScale
from skdfm.forecasting._pretrained.rise import (
    RISE,
    RISE_DAYS,
    RISE_INPUT_NAMES,
    SHRINKAGE,
    rise_inputs,
)
from skdfm.forecasting._pretrained.scale import (
    INPUT_NAMES,
    Conditions,
    learned_distribution,
    read_conditions,
)

#: Beside the VIX. Single stocks' indexes follow their earnings, and are left out.
FUNDS = {
    "VXN": "QQQ",
    "VXD": "DIA",
    "RVX": "IWM",
    "VXEEM": "EEM",
    "VXEWZ": "EWZ",
    "GVZ": "GLD",
    "OVX": "USO",
    "VXTLT": "TLT",
}
WARM_UP_DAYS = 66
#: Stronger than the ridge on a user's own rows, since these numbers must suit other markets.
RIDGE = 0.01
#: For one day ahead. With ten times as much, a short history gets too high a top after a spike.
SCALE_RIDGE = 1e-4
#: How far the scales are smoothed, in the log of the step: about a quarter of the step.
STEP_BANDWIDTH = 0.25


@dataclass(frozen=True)
class Plan:
    """What to learn for one spacing of rows."""

    days_per_row: int
    n_steps: int
    n_paths: int


PLANS = {
    "daily": Plan(days_per_row=1, n_steps=66, n_paths=4000),
    "weekly": Plan(days_per_row=5, n_steps=26, n_paths=3000),
    "monthly": Plan(days_per_row=21, n_steps=24, n_paths=2000),
}


@dataclass(frozen=True)
class Examples:
    """One row for each origin of each index, where all its steps' outcomes are known."""

    features: pd.DataFrame
    changes: np.ndarray  # (n_origins, n_steps), in logs
    conditions: Conditions
    rise_inputs: np.ndarray  # (n_origins, n_inputs)


def training_markets() -> dict[str, pd.DataFrame]:
    """Each index's closes and its underlying's, on the dates that both have."""
    levels = panels.read_dated("data/daily/vol_indexes.csv")
    prices = panels.read_dated("data/daily/prices.csv")
    markets = {"VIX": panels.read_dated("data/daily/vix_spx.csv")}
    for index, fund in FUNDS.items():
        markets[index] = levels[[index]].join(prices[fund])
    return {index: table[:TRAINING_END].dropna() for index, table in markets.items()}


def resample(markets: dict[str, pd.DataFrame], spacing: str) -> list[Observed]:
    """Every market at this spacing, once for each day on which its weeks or months could end."""
    days_per_row = PLANS[spacing].days_per_row
    histories = []
    for table in markets.values():
        for first_day in range(days_per_row):
            rows = table[first_day::days_per_row]
            logs = np.log(rows.to_numpy())
            weekdays = None
            if spacing == "daily":
                weekdays = rows.index[1:].day_of_week.to_numpy()
            returns = np.diff(logs[:, 1:], axis=0)
            histories.append(Observed(logs[1:, :1], returns, weekdays, SPACINGS[spacing]))
    return histories


def gather_examples(histories: list[Observed], n_steps: int, typical_move: float) -> Examples:
    features = []
    changes = []
    conditions = []
    of_rises = []
    for observed in histories:
        x = observed.log_levels
        periods = observed.periods_per_year
        origins = np.arange(rows_in(WARM_UP_DAYS, periods), len(x) - n_steps)
        design = build_design(observed, origins, panel=False, gap=False)
        features.append(pd.DataFrame(design.features[:, 0], columns=design.names))
        changes.append(x[origins[:, None] + np.arange(1, n_steps + 1), 0] - x[origins])
        conditions.append(read_conditions(observed, design, origins, typical_move))
        of_rises.append(rise_inputs(observed, conditions[-1], origins)[:, 0])
    all_conditions = Conditions(
        usual_move=np.vstack([part.usual_move for part in conditions]),
        inputs=np.vstack([part.inputs for part in conditions]),
        is_live=np.vstack([part.is_live for part in conditions]),
    )
    all_features = pd.concat(features, ignore_index=True)
    return Examples(all_features, np.vstack(changes), all_conditions, np.vstack(of_rises))


def regress(features: pd.DataFrame, changes: np.ndarray) -> pd.DataFrame:
    """One Huber ridge regression a step: features × steps."""
    n_origins, n_steps = changes.shape
    prior = Prior(np.zeros((n_steps, features.shape[1])), strength=np.zeros(n_steps), ridge=RIDGE)
    counts = np.full(n_steps, n_origins)
    coefs, _ = huber(features.to_numpy(), changes.T, counts, np.arange(n_origins), prior)
    return pd.DataFrame(coefs.T, index=features.columns)


def fit_centre(examples: Examples) -> pd.DataFrame:
    """The returns explain only what the levels leave, so the rest holds where they are unknown."""
    of_returns = examples.features[list(RETURN_FEATURES)]
    of_levels = examples.features.drop(columns=of_returns.columns)
    first = regress(of_levels, examples.changes)
    second = regress(of_returns, examples.changes - (of_levels @ first).to_numpy())
    return pd.concat([first, second])


def fit_side(inputs: np.ndarray, distances: np.ndarray, days_per_row: int) -> np.ndarray:
    """For each step, the log of the mean of the positive distances, as a line in the inputs."""
    coefs = []
    for step, of_step in enumerate(distances.T, start=1):
        is_on_side = of_step > 0
        # The further ahead, the more the errors overlap, and the fewer are independent.
        alpha = SCALE_RIDGE * step * days_per_row
        model = GammaRegressor(alpha=alpha, solver="newton-cholesky", tol=1e-8)
        model.fit(inputs[is_on_side, 1:], of_step[is_on_side])
        coefs.append([model.intercept_, *model.coef_])
    return smooth_over_steps(np.array(coefs))


def smooth_over_steps(coefs: np.ndarray) -> np.ndarray:
    """Each step's value on a line through its neighbours', against the log of the step.

    Steps are fitted one by one, and their noise would make a band's edge jagged.
    """
    log_steps = np.log(np.arange(1, len(coefs) + 1))
    smooth = []
    for log_step in log_steps:
        distances = log_steps - log_step
        weights = np.exp(-((distances / STEP_BANDWIDTH) ** 2) / 2)
        _, at_this_step = np.polyfit(distances, coefs, 1, w=np.sqrt(weights))
        smooth.append(at_this_step)
    return np.array(smooth)


def fit_scale(
    errors: np.ndarray, conditions: Conditions, typical_move: float, days_per_row: int
) -> LearnedScale:
    inputs = conditions.inputs[:, 0]
    floors, ceilings = np.quantile(inputs, [0.01, 0.99], axis=0)
    inputs = inputs.clip(floors, ceilings)
    in_usual_moves = errors / conditions.usual_move
    median = np.median(in_usual_moves, axis=0)
    return LearnedScale(
        typical_move=typical_move,
        input_floors=floors,
        input_ceilings=ceilings,
        median=median,
        lower_coefs=fit_side(inputs, median - in_usual_moves, days_per_row),
        upper_coefs=fit_side(inputs, in_usual_moves - median, days_per_row),
    )


def fit_rise(examples: Examples, n_steps: int) -> LearnedRise:
    """A logistic regression on whether some close of the next `n_steps` was a fifth higher."""
    floors, ceilings = np.quantile(examples.rise_inputs, [0.01, 0.99], axis=0)
    inputs = examples.rise_inputs.clip(floors, ceilings)
    has_risen = examples.changes[:, :n_steps].max(axis=1) > RISE
    model = LogisticRegression(solver="newton-cholesky", tol=1e-8).fit(inputs[:, 1:], has_risen)
    return LearnedRise(floors, ceilings, np.append(model.intercept_, model.coef_))


def choose_paths(standard_errors: np.ndarray, n_paths: int) -> np.ndarray:
    """Evenly spaced origins' paths, moved rank for rank onto the quantiles of all the origins."""
    chosen = standard_errors[np.linspace(0, len(standard_errors) - 1, n_paths).astype(int)]
    ranks = chosen.argsort(axis=0, kind="stable").argsort(axis=0)
    quantiles = np.quantile(standard_errors, (np.arange(n_paths) + 0.5) / n_paths, axis=0)
    return np.take_along_axis(quantiles, ranks, axis=0)


def train(markets: dict[str, pd.DataFrame], spacing: str, folder: Path) -> None:
    plan = PLANS[spacing]
    histories = resample(markets, spacing)
    moves = [np.abs(np.diff(observed.log_levels[:, 0])) for observed in histories]
    typical_move = float(np.concatenate(moves).mean())
    examples = gather_examples(histories, plan.n_steps, typical_move)

    centre = fit_centre(examples)
    errors = examples.changes - (1 - SHRINKAGE) * (examples.features @ centre).to_numpy()
    scale = fit_scale(errors, examples.conditions, typical_move, plan.days_per_row)
    distribution = learned_distribution(scale, examples.conditions, plan.n_steps)
    standard_errors = distribution.standardise(errors.T[..., None])[..., 0].T
    rise = fit_rise(examples, rows_in(RISE_DAYS, SPACINGS[spacing]))

    numbers = {
        "indexes": list(markets),
        "training_end": TRAINING_END,
        "n_origins": len(errors),
        "typical_move": round(typical_move, 6),
        "centre": {name: rounded(coefs) for name, coefs in centre.iterrows()},
        "scale_inputs": INPUT_NAMES,
        "scale": {
            name: rounded(values) for name, values in vars(scale).items() if np.ndim(values) > 0
        },
        "rise_inputs": RISE_INPUT_NAMES,
        "rise": {name: rounded(values) for name, values in vars(rise).items()},
    }
    (folder / f"{spacing}.json").write_text(to_json(numbers), encoding="utf-8")
    paths = choose_paths(standard_errors, plan.n_paths)
    np.save(folder / f"{spacing}_paths.npy", paths.astype("<f2"), allow_pickle=False)
    print(f"{spacing}: {len(errors):,} origins, {plan.n_steps} steps, {plan.n_paths:,} paths")


def rounded(values: np.ndarray) -> list:
    return (np.round(np.asarray(values), 6) + 0.0).tolist()  # adding zero turns -0.0 into 0.0


def to_json(value: object, indent: str = "") -> str:
    """JSON with one entry of a mapping on each line."""
    if not isinstance(value, dict):
        return json.dumps(value)
    inner = indent + "  "
    lines = [f'{inner}"{name}": {to_json(entry, inner)}' for name, entry in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    markets = training_markets()
    for spacing in PLANS:
        train(markets, spacing, folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FOLDER)
