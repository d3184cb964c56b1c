"""Learn the numbers of PretrainedVolatility.

    python examples/training/pretrain_volatility.py [FILE]

It writes over the package's own file unless it is given another, and takes under a minute.
docs/volatility.md describes the method, and docs/data.md says where the data is from.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
sys.path.insert(0, str(Path(__file__).resolve().parent))

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import panels
from numpy.lib.stride_tricks import sliding_window_view
from pretrain import rounded, to_json

from skdfm._data.pretraining import SPACINGS, TRAINING_END
from skdfm._data.returns import MIN_ROWS
from skdfm.volatility._own_rows import OwnRows
from skdfm.volatility._pretrained.features_kernel import input_features, return_features
from skdfm.volatility._pretrained.learned import FILE, ROW_SPACINGS, Coefficients, RowSpacing
from skdfm.volatility._pretrained.tail_kernel import standard_losses
from skdfm.volatility._pretrained.variance_kernel import variance_paths

OWN_INDEXES = {
    "SPY": "VIX",
    "QQQ": "VXN",
    "DIA": "VXD",
    "IWM": "RVX",
    "EEM": "VXEEM",
    "EWZ": "VXEWZ",
    "GLD": "GVZ",
    "USO": "OVX",
    "FXE": "EVZ",
    "TLT": "VXTLT",
    "SLV": "VXSLV",
    "AMZN": "VXAZN",
    "AAPL": "VXAPL",
    "GS": "VXGS",
    "GOOGL": "VXGOG",
    "IBM": "VXIBM",
}
DAYS_PER_ROW = {"daily": 1, "weekly": 5, "monthly": 21}
#: Weeks and months are cut at this many different days, since any of them would serve.
N_OFFSETS = {"daily": 1, "weekly": 2, "monthly": 5}
#: Each history is also cut into pieces, which teach what to do with a short one.
PIECE_ROWS = {"daily": 330, "weekly": 78, "monthly": 36}
#: The training years hold few months, and all the assets share them.
RIDGES = {"daily": 0.001, "weekly": 0.001, "monthly": 0.1}
#: The tail is kept at the losses that are exceeded with these chances.
TAIL_CHANCES = [0.2, 0.15, 0.1, 0.07, 0.05, 0.035, 0.025, 0.0175, 0.01, 0.007, 0.005, 0.0025, 0.001]
BAR_RULES = {"open": "first", "high": "max", "low": "min"}


@dataclass(frozen=True)
class Examples:
    """One row for each origin whose steps' outcomes are all known."""

    features: pd.DataFrame
    #: Each step's squared return, over the forecast that the features are to improve on.
    outcomes: np.ndarray


def training_assets() -> list[pd.DataFrame]:
    """Each asset's daily `close` up to the training's end, with the VIX and what else it has."""
    indexes = panels.read_dated("data/daily/vol_indexes.csv")
    assets = []
    for name, closes in panels.read_dated("data/daily/prices.csv").items():
        asset = closes.to_frame("close")
        if name in OWN_INDEXES:
            asset["own_index"] = indexes[OWN_INDEXES[name]]
        assets.append((name, asset))
    for name, closes in panels.read_dated("data/daily/stocks.csv").items():
        assets.append((name, closes.to_frame("close")))
    assets += panels.read_bars().items()
    for file in ("vkospi", "move", "vxgdx"):
        table = panels.read_dated(f"data/world/{file}.csv")
        assets.append((table.columns[1], table.set_axis(["own_index", "close"], axis=1)))

    tables = []
    for name, asset in assets:
        asset = asset[:TRAINING_END].dropna(subset="close")
        if len(asset) > 0:
            vix = panels.Assets(asset["close"].to_frame(name)).vix()
            tables.append(asset.assign(market_index=vix))
    return tables


def histories(asset: pd.DataFrame, spacing: RowSpacing) -> Iterator[pd.DataFrame]:
    """An asset's `returns` and optional inputs, on rows of this spacing."""
    days = DAYS_PER_ROW[spacing.name]
    rules = {column: BAR_RULES.get(column, "last") for column in asset}
    for offset in range(N_OFFSETS[spacing.name]):
        shift = offset * days // N_OFFSETS[spacing.name]
        periods = (np.arange(len(asset)) + shift) // days
        rows = asset.groupby(periods).agg(rules)
        if days > 1:
            rows = rows[:-1].copy()  # the last week or month may be unfinished
        rows["returns"] = np.log(rows["close"]).diff()
        if "high" in rows:
            rows["ranges"] = panels.from_bars("ranges", rows).ranges
        yield from_first_move(rows)


def from_first_move(history: pd.DataFrame) -> pd.DataFrame:
    return history[(history["returns"].abs() > 0).cummax()]


def pieces(history: pd.DataFrame, spacing: RowSpacing, position: int) -> Iterator[pd.DataFrame]:
    """Short parts of a history. Its `position` staggers them, so that they start in any month."""
    n_rows = PIECE_ROWS[spacing.name]
    for start in range(7 * position % n_rows, len(history) - n_rows, n_rows):
        yield from_first_move(history[start : start + n_rows])


def own_rows(history: pd.DataFrame, spacing: RowSpacing, optional: str | None = None) -> OwnRows:
    rows = OwnRows(history["returns"].to_numpy()[None], SPACINGS[spacing.name])
    if optional is None:
        return rows
    values = history[optional].to_numpy()[None]
    if optional == "ranges":
        return replace(rows, ranges=values)
    return replace(rows, implied=values, is_market_index=optional == "market_index")


def return_examples(rows: OwnRows, spacing: RowSpacing) -> Examples:
    long_run, features = return_features(rows, spacing)
    origins = np.arange(MIN_ROWS - 1, long_run.size - spacing.n_steps)
    squares = sliding_window_view(rows.returns[0] ** 2, spacing.n_steps)[origins + 1]
    table = pd.DataFrame({name: values[0, origins] for name, values in features.items()}, origins)
    return Examples(table, squares / long_run[0, origins, None])


def input_examples(rows: OwnRows, spacing: RowSpacing, of_returns: Coefficients) -> Examples:
    """What the returns' own features leave for an optional input to explain."""
    plain = return_examples(rows, spacing)
    explained = plain.features.to_numpy() @ np.array(list(of_returns.values())) @ steps(spacing).T
    (found,) = input_features(rows, return_features(rows, spacing)[1], spacing)
    table = pd.DataFrame({name: values[0] for name, values in found.features.items()})
    is_usable = found.is_usable[0, plain.features.index]
    outcomes = plain.outcomes / np.exp(explained)
    return Examples(table.loc[plain.features.index[is_usable]], outcomes[is_usable])


def steps(spacing: RowSpacing) -> np.ndarray:
    """A constant and the log of each step, (n_steps, 2)."""
    return np.vander(np.log(np.arange(1, spacing.n_steps + 1)), 2, increasing=True)


def minimise_qlike(examples: list[Examples], spacing: RowSpacing) -> Coefficients:
    """Newton's method on ``ln f + outcome / f``, which is least where f is the outcome's mean."""
    table = pd.concat([some.features for some in examples])
    features = table.to_numpy()
    outcomes = np.vstack([some.outcomes for some in examples])
    basis = steps(spacing)
    ridge = RIDGES[spacing.name]

    def loss(coefs: np.ndarray) -> float:
        logs = features @ (coefs @ basis.T)
        return np.sum(logs + outcomes * np.exp(-logs)) / len(features) + ridge * np.sum(coefs**2)

    coefs = np.zeros((features.shape[1], 2))
    for _ in range(50):
        ratios = outcomes * np.exp(-features @ (coefs @ basis.T))
        gradient = features.T @ ((1 - ratios) @ basis) / len(features) + 2 * ridge * coefs
        hessian = 2 * ridge * np.eye(coefs.size)
        for row, column in np.ndindex(2, 2):
            weights = ratios @ (basis[:, row] * basis[:, column]) / len(features)
            hessian[row::2, column::2] += features.T @ (features * weights[:, None])
        step = np.linalg.solve(hessian, gradient.ravel()).reshape(coefs.shape)
        if np.abs(step).max() < 1e-7:
            return dict(zip(table.columns, rounded(coefs), strict=True))
        while np.abs(step).max() > 0.01 and loss(coefs - step) > loss(coefs):
            step /= 2
        coefs -= step
    raise RuntimeError("The coefficients did not converge.")


def learn_tail(
    whole: list[OwnRows], coefficients: dict[str, Coefficients], spacing: RowSpacing
) -> dict[str, list]:
    parts = []
    for rows in whole:
        paths = variance_paths(rows, coefficients, spacing)
        parts.append(standard_losses(rows.returns, paths.next_variance, spacing)[0])
    losses = np.concatenate(parts)
    losses = losses[~np.isnan(losses)]
    grid = np.quantile(losses, 1 - np.array(TAIL_CHANCES))
    excesses = [np.maximum(losses - loss, 0).mean() for loss in grid]
    return {"losses": rounded(grid), "chances": TAIL_CHANCES, "excesses": rounded(excesses)}


def train(assets: list[pd.DataFrame], spacing: RowSpacing) -> dict[str, dict]:
    whole = [history for asset in assets for history in histories(asset, spacing)]
    short = []
    for position, history in enumerate(whole):
        short += pieces(history, spacing, position)

    examples = [return_examples(own_rows(history, spacing), spacing) for history in whole + short]
    coefficients = {"returns": minimise_qlike(examples, spacing)}
    for optional in ("ranges", "market_index", "own_index"):
        examples = []
        for history in whole:
            if optional in history:
                rows = own_rows(history, spacing, optional)
                examples.append(input_examples(rows, spacing, coefficients["returns"]))
        coefficients[optional] = minimise_qlike(examples, spacing)

    tail = learn_tail([own_rows(history, spacing) for history in whole], coefficients, spacing)
    print(f"{spacing.name}: {len(assets)} histories, {sum(map(len, whole)):,} rows")
    return {"coefficients": coefficients, "tail": tail}


def main(file: Path) -> None:
    assets = training_assets()
    numbers = {name: train(assets, spacing) for name, spacing in ROW_SPACINGS.items()}
    file.write_text(to_json({"training_end": TRAINING_END, **numbers}) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else FILE)
