"""Describe the public interface and the forecasts of whichever skdfm is imported.

To record a release, check it out and run ``python -m tests.released.record NAME``. That writes
NAME.json beside this file, which the tests then hold every later version to. It uses only what
the first release had, so that it can describe them all.
"""

import argparse
import dataclasses
import inspect
import json
import pkgutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline

import skdfm
from skdfm.cli._main import _parser
from skdfm.datasets import make_panel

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


def describe_model(model):
    """A model's fitted attributes, and its forecasts along each path through its life."""
    panel = make_panel(300, 6, 2, random_state=0)
    X, y = panel.X, panel.y
    fitted = clone(model).fit(X[:290], y[:290])
    attributes = [name for name in dir(fitted) if name.endswith("_") and name[0] != "_"]
    forecasts = {"fit": fitted.forecast(3)}
    forecasts["moved"] = fitted.update(X[290:295], y[290:295], refit=False).forecast(3)
    forecasts["refitted"] = fitted.update(X[295:], y[295:]).forecast(3)
    windows = {"expanding": None}
    if not isinstance(model, skdfm.CombinedForecaster):  # a Pipeline's window used not to slide
        windows["sliding"] = 200
    for name, window in windows.items():
        cv = skdfm.RollingOriginSplit(3, horizon=1, stride=2, window=window)
        table = skdfm.backtest(model, X, y, cv, refit=2).forecasts
        forecasts[name] = table.filter(regex=r"^forecast|^q0")
    numbers = {name: np.ravel(table).round(9).tolist() for name, table in forecasts.items()}
    return {"attributes": attributes, **numbers}


def one_line_each(entries):
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in entries.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


if __name__ == "__main__":
    interface = one_line_each(describe_names() | describe_flags())
    models = one_line_each({name: describe_model(model) for name, model in MODELS.items()})
    path = Path(__file__).with_name(f"{sys.argv[1]}.json")
    path.write_text(f'{{"interface": {interface},\n"models": {models}}}\n')
