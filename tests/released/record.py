"""Describe the public interface, the forecasts and the tables of whichever skdfm is imported.

To record a release, check it out and run ``python -m tests.released.record NAME``. That fills the
folder NAME beside this file, which the tests then hold every later version to. It asks before it
uses what the first release lacked, so that it can describe them all.
"""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm.cli import main
from skdfm.cli._main import _parser
from skdfm.datasets import make_panel
from tests.market import make_market, save

#: The public ones. Despite its name, utils is private.
SUBPACKAGES = [
    module.name
    for module in pkgutil.iter_modules(skdfm.__path__)
    if not module.name.startswith("_") and module.name != "utils"
]
SMALL = {"n_factors": 3, "factor_lags": 4, "idio_lags": 5}
MODELS = {
    "flat": skdfm.FlatForecaster(),
    "mean": skdfm.MeanForecaster(50),
    "har": skdfm.HARForecaster(),
    "log har": skdfm.HARForecaster(log=True, window=150),
    "pooled": skdfm.PooledHARForecaster(),
    "uvf": skdfm.VolIndexForecaster("uvf", **SMALL),
    "qar": skdfm.VolIndexForecaster("qar", **SMALL),
    "average": skdfm.VolIndexForecaster("average", **SMALL, window=None),
    "arima": skdfm.ARIMAForecaster((1, 0, 0), log=True),
    "garch": skdfm.GARCHForecaster(dist="normal"),
    "regression": skdfm.RegressionForecaster(Ridge(), max_horizon=3),
    "combined": skdfm.CombinedForecaster(
        [skdfm.HARForecaster(), make_pipeline(skdfm.PooledHARForecaster())], weights=[1, 2]
    ),
    "quantile": skdfm.QuantileForecaster(skdfm.HARForecaster(), quantiles=[0.9], n_origins=40),
    "quantile, refit": skdfm.QuantileForecaster(
        skdfm.VolIndexForecaster("qar", **SMALL), quantiles=[0.1], n_origins=30, refit=4
    ),
    "quantile, from the first row": skdfm.QuantileForecaster(
        skdfm.FlatForecaster(), quantiles=[0.95], n_origins=400
    ),
}
if hasattr(skdfm, "PretrainedHARForecaster"):
    MODELS["pretrained"] = skdfm.PretrainedHARForecaster()
HAS_RISK = "risk" in SUBPACKAGES
if HAS_RISK:  # these came in the same release
    MODELS["forward"] = skdfm.VolIndexForecaster("forward", n_factors=2, factor_lags=1, window=None)
    MODELS["exog"] = skdfm.PretrainedHARForecaster(exog=["asset5"])
    MODELS["events"] = skdfm.PretrainedHARForecaster(
        events={"index0": ["2000-02-25", "2000-05-26", "2000-08-25", "2000-11-24", "2001-02-23"]}
    )


def describe_arguments(function):
    """One line an argument. Those that may be passed by position start with their place."""
    lines = []
    for place, parameter in enumerate(inspect.signature(function).parameters.values()):
        line = str(parameter.replace(annotation=parameter.empty))
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            line = f"{place}: {line}"
        lines.append(line)
    return lines


def describe_members(name, kind):
    members = {}
    if dataclasses.is_dataclass(kind):
        for field in dataclasses.fields(kind):
            members[f"{name}.{field.name}"] = []
    for member in dir(kind):
        owner = next((base for base in kind.__mro__ if member in vars(base)), object)
        if member.startswith("_") or not owner.__module__.startswith("skdfm"):
            continue
        if member.endswith("_request"):  # scikit-learn generates these
            continue
        value = getattr(kind, member)
        is_method = inspect.isfunction(value) or inspect.ismethod(value)
        members[f"{name}.{member}"] = describe_arguments(value) if is_method else []
    return members


def describe_names():
    names = {}
    for module_name in ["skdfm", *(f"skdfm.{name}" for name in SUBPACKAGES)]:
        module = import_module(module_name)
        for name in module.__all__:
            value = getattr(module, name)
            full_name = f"{module_name}.{name}"
            names[full_name] = []
            is_error = inspect.isclass(value) and issubclass(value, Exception)
            # The top level only repeats what the subpackages describe.
            if module is skdfm or is_error or not callable(value):
                continue
            names[full_name] = describe_arguments(value)
            if inspect.isclass(value):
                names.update(describe_members(full_name, value))
    return names


def describe_flags():
    (commands,) = (a for a in _parser()._actions if isinstance(a, argparse._SubParsersAction))
    flags = {}
    for command, parser in {"": _parser(), **commands.choices}.items():
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                facts = [f"default={action.default!r}", f"nargs={action.nargs}"]
                facts += [f"choice {choice}" for choice in action.choices or ()]
                flags[f"skdfm {command} {flag}"] = facts
    return flags


def simulate_panel():
    panel = make_panel(300, 6, 2, random_state=0)
    return panel.X, panel.y


def fitted_attributes(fitted):
    return [name for name in dir(fitted) if name.endswith("_") and name[0] != "_"]


def describe_model(model):
    """A model's fitted attributes, and its forecasts along each path through its life."""
    X, y = simulate_panel()
    fitted = clone(model).fit(X[:290], y[:290])
    attributes = fitted_attributes(fitted)
    forecasts = {"fit": fitted.forecast(3)}
    forecasts["moved"] = fitted.update(X[290:295], y[290:295], refit=False).forecast(3)
    forecasts["refitted"] = fitted.update(X[295:], y[295:]).forecast(3)
    windows = {"expanding": None}
    if not isinstance(model, skdfm.CombinedForecaster):  # a Pipeline's window used not to slide
        windows["sliding"] = 200
    for name, window in windows.items():
        cv = skdfm.RollingOriginSplit(3, horizon=1, stride=2, window=window)
        table = skdfm.backtest(model, X, y, cv, refit=2).forecasts
        forecasts[name] = table["forecast"]  # a band may be calibrated again, so none is held
    numbers = {name: np.ravel(table).round(9).tolist() for name, table in forecasts.items()}
    return {"attributes": attributes, **numbers}


def describe_covariance():
    """The fitted attributes and matrices of AdaptiveCovariance, one of whose series starts late."""
    X, _ = simulate_panel()
    X.iloc[:200, -1] = np.nan
    fitted = skdfm.AdaptiveCovariance().fit(X)
    matrices = {"next row": fitted.covariance_, "step 10": fitted.forecast_covariance(10)[-1]}
    numbers = {name: np.ravel(matrix).tolist() for name, matrix in matrices.items()}
    return {"attributes": fitted_attributes(fitted), **numbers}


def describe_volatility():
    """The fitted attributes and variances of PretrainedVolatility."""
    X, y = simulate_panel()
    plain = skdfm.PretrainedVolatility().fit(X)
    with_index = skdfm.PretrainedVolatility().fit(X, implied=y["index0"])
    return {
        "attributes": fitted_attributes(plain),
        "plain": np.ravel(plain.forecast_variance(3)).tolist(),
        "with an index": np.ravel(with_index.forecast_variance(3)).tolist(),
    }


def run(*words):
    if main([str(word) for word in words]) != 0:
        raise SystemExit(f"skdfm {words[0]} failed.")


def write_tables(folder):
    """Store a table of each kind that the commands write, from the simulated market."""
    closes = make_market()[["VIX", "SPY"]]
    has_log = "skdfm forecast --log" in describe_flags()
    with TemporaryDirectory() as scratch:
        files = save(closes[:-10], Path(scratch))
        forecast = ["forecast", *files, "--horizon", 3]
        backtest = ["backtest", *files, "--horizon", 2, "--origins", 4]
        if has_log:
            forecast += ["--above", round(1.05 * closes["VIX"].iloc[-11])]
        for suffix in ("csv", "json"):
            run(*forecast, "--out", folder / f"forecast.{suffix}")
            run(*backtest, "--out", folder / f"backtest.{suffix}")
        if not has_log:
            return
        log = folder / "log.csv"
        log.unlink(missing_ok=True)
        # The first run asks for no chance, so that column has blanks.
        run("forecast", *files, "--horizon", 3, "--asof", closes.index[-12].date(), "--log", log)
        run(*forecast, "--log", log)
        run("track", log, *save(closes, Path(scratch)), "--out", folder / "track.csv")


def write_risk_table(path):
    with TemporaryDirectory() as scratch:
        files = save(make_market()[["SPY", "QQQ"]], Path(scratch))
        run("risk", *files, "--weights", "SPY=100%,QQQ=-30%", "--horizon", "1,10", "--out", path)


def write_later_tables(folder):
    """Store the table of risk, and the columns that scenarios, parts and moves add."""
    write_risk_table(folder / "risk.csv")
    write_risk_table(folder / "risk.json")
    closes = make_market()[["VIX", "SPY"]]
    with TemporaryDirectory() as scratch:
        files = save(closes[:-10], Path(scratch))
        options = ["--horizon", 3, "--shock", "SPY=-3%", "--explain"]
        run("forecast", *files, *options, "--out", folder / "scenario.csv")
    cv = skdfm.RollingOriginSplit(4, horizon=2)
    result = skdfm.backtest(MODELS["pretrained"], None, closes[["VIX"]], cv, moves=0.05)
    result.forecasts.to_csv(folder / "backtest_moves.csv", index=False)


def one_line_each(entries):
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


def record_release(folder):
    parts = {
        "interface": describe_names() | describe_flags(),
        "models": {name: describe_model(model) for name, model in MODELS.items()},
    }
    if hasattr(skdfm, "AdaptiveCovariance"):
        parts["covariance"] = describe_covariance()
    if HAS_RISK:
        parts["volatility"] = describe_volatility()
    folder.mkdir(exist_ok=True)
    texts = [f'"{name}": {one_line_each(entries)}' for name, entries in parts.items()]
    (folder / "record.json").write_text("{" + ",\n".join(texts) + "}\n")
    write_tables(folder)
    if HAS_RISK:
        write_later_tables(folder)


if __name__ == "__main__":
    record_release(Path(__file__).with_name(sys.argv[1]))
