"""``skdfm demo``: the library on its built-in sample."""

import argparse
from functools import partial

import pandas as pd

from skdfm import plot
from skdfm.cli import _words as words
from skdfm.cli._output import Output, as_text
from skdfm.cli._study import Study
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.datasets import load_vix
from skdfm.plot._report import Figure, Section

_FACTORS = (
    "A factor model of S&P 500, Nasdaq and crude oil returns gives two more forecasts. UVF moves "
    "the VIX with the S&P 500's forecast volatility. QAR applies the pattern of that volatility "
    "to the VIX's own past."
)
_ATTRIBUTION = (
    "Their attribution says where tomorrow's variance comes from, in percent: moves common to all "
    "three markets, the S&P 500's own (idiosyncratic) moves, their tendency to carry on (serial "
    "correlation), and what no past move predicts."
)
_SCORE = "Score(s) is flat's mean squared error less the model's, s days ahead. Above 0 wins."


def run(args: argparse.Namespace, output: Output) -> None:
    """Show the default model, then the factor model, then their records."""
    study = Study(load_vix(), [DEFAULT_MODEL, "uvf", "qar"], None, {"n_factors": 2}, output)
    outlook, record = study.outlook(DEFAULT_MODEL), study.record(100, stride=6)
    assert record is not None
    steps = words.key_steps(study.horizon)
    fitted = {name: study.models[name].fit(study.X, study.y) for name in ("uvf", "qar")}
    paths = {name: model.forecast(study.horizon)["VIX"] for name, model in fitted.items()}
    shares = pd.DataFrame({name.upper(): m.attribution().loc["VIX"] for name, m in fitted.items()})
    sources = (100 * shares).rename(index=lambda name: name.replace("_", " ")).rename_axis("source")
    factor_parts = [
        _FACTORS,
        as_text(pd.DataFrame(paths).loc[steps].rename(columns=str.upper).reset_index()),
        _ATTRIBUTION,
        as_text(sources.reset_index(), 1),
    ]
    verdicts = [words.verdict(record, name) for name in study.models]
    if output.report:
        bars = Figure("Sources of variance", partial(plot.attribution_bars, shares.T))
        sections = [
            words.forecast_section(outlook),
            words.record_section(record, DEFAULT_MODEL),
            Section("The factor model", [*factor_parts, bars, *verdicts[1:]]),
        ]
        output.write_report(words.headline(outlook), verdicts[0], sections)
    others = [
        outlook.table.loc[:, :"flat"].assign(model=name, forecast=path.to_numpy())
        for name, path in paths.items()
    ]
    parts = [
        f"{words.headline(outlook)}. This is the default model; a step is a trading day.",
        words.forecast_table(outlook, steps),
        words.BAND,
        *factor_parts,
        _SCORE,
        as_text(record.score().loc[steps].reset_index()),
        *verdicts,
    ]
    output.result(pd.concat([outlook.table, *others], ignore_index=True), parts, verdicts)
