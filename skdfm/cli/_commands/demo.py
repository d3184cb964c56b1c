"""``skdfm demo``: the library on its built-in sample."""

import argparse
from functools import partial
from typing import Any

import pandas as pd
from sklearn.base import clone

from skdfm import DFVCMVolatility, plot
from skdfm.cli._display.formats import Part, as_text
from skdfm.cli._display.outlook import (
    Outlook,
    band_key,
    forecast_sentences,
    headline,
    key_steps,
    rows_table,
)
from skdfm.cli._display.outlook_report import report_sections
from skdfm.cli._display.output import Output
from skdfm.cli._display.report import Figure, Section
from skdfm.cli._display.verdict import RATIO, record_section, record_table, verdict
from skdfm.cli._risk.sentences import verdict as risk_verdict
from skdfm.cli._risk.stresses import Stresses
from skdfm.cli._risk.summary import RiskSummary
from skdfm.cli._risk.tables import horizons_table
from skdfm.cli._study.origins import backtest_longest
from skdfm.cli._study.study import Study
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.datasets import load_vix
from skdfm.risk import portfolio_risk

_FACTOR_MODELS = ("uvf", "qar")
_FACTORS = (
    "A factor model of S&P 500, Nasdaq and crude oil returns gives two more forecasts. UVF moves "
    "the VIX with the S&P 500's forecast volatility, and QAR applies that volatility's pattern to "
    "the VIX's own past. The model and both methods are from Ling's paper. Their variances and "
    "their pull to the usual level are skdfm's: the paper's own, the models paper-uvf and "
    "paper-qar, lose to a random walk."
)
_ATTRIBUTION = (
    "Its attribution says where each market's coming variance comes from, in percent: the factor "
    "that they share, or its own (idiosyncratic) moves."
)
_WEIGHTS = {"SP500": 0.6, "NASDAQ": 0.3, "WTI": 0.1}
_VALUE = 1_000_000
_RISK = "`skdfm risk` needs only prices. Take 60% in the S&P 500, 30% in the Nasdaq and 10% in oil."


def run(args: argparse.Namespace, output: Output) -> None:
    """Show the default model, then the factor model, then their records, and a portfolio's risk."""
    panel = load_vix()
    study = Study(panel, [DEFAULT_MODEL, *_FACTOR_MODELS], None, {}, output)
    forecast = study.forecast(study.models[DEFAULT_MODEL], None, progress=False)
    outlook = Outlook.of(DEFAULT_MODEL, [forecast])
    backtest = partial(study.backtest, study.models, refit=study.refit, progress="auto")
    record = backtest_longest(study, backtest, 100, stride=6)
    assert record is not None
    verdicts = [verdict(record, name) for name in study.models]

    tables = [outlook.table]
    paths = pd.DataFrame()
    for name in _FACTOR_MODELS:
        model = clone(study.models[name]).fit(panel.X, panel.y)
        tables.append(model.forecast_table(study.horizon).assign(model=name))
        paths[name] = model.forecast(study.horizon)["VIX"]
    steps = key_steps(study.horizon)
    shares = DFVCMVolatility().fit(panel.X).attribution(by_factor=True)
    shares = shares.loc[:, shares.any()]
    sources = (100 * shares).rename(columns=lambda name: name.replace("_", " "))
    factor_parts: list[Part] = [
        _FACTORS,
        as_text(paths.loc[steps].reset_index()),
        _ATTRIBUTION,
        as_text(sources.reset_index(names="series"), 1),
    ]

    risk = portfolio_risk(panel.X, _WEIGHTS, progress=False)
    summary = RiskSummary(risk, _VALUE, Stresses(pd.DataFrame(), n_asked=0))
    risk_parts: list[Any] = [f"{_RISK} {risk_verdict(summary)}", horizons_table(summary)]

    if output.report:
        bars = Figure("Sources of variance", partial(plot.attribution_bars, shares))
        sections = [
            *report_sections(outlook, record),
            Section("The factor model", [*factor_parts, bars]),
            record_section(record, DEFAULT_MODEL, verdicts),
            Section("A portfolio's risk", risk_parts),
        ]
        output.write_report(headline(outlook), forecast_sentences(outlook), sections)
    parts = [
        f"{headline(outlook)}. This is the default model; a step is a trading day.",
        forecast_sentences(outlook),
        rows_table(outlook, outlook.table[outlook.table["step"].isin(steps)]),
        band_key(outlook),
        *factor_parts,
        RATIO,
        record_table(record),
        *verdicts,
        *risk_parts,
    ]
    output.result(pd.concat(tables, ignore_index=True), parts, verdicts)
