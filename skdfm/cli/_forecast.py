"""``skdfm forecast``: files to dated forecasts."""

import argparse

import pandas as pd

from skdfm.cli import _words as words
from skdfm.cli._inputs import read_panel
from skdfm.cli._output import Output
from skdfm.cli._study import Study


def run(args: argparse.Namespace, output: Output) -> None:
    """Forecast, and say how the model has done."""
    study = Study(read_panel(args, output), [args.model], args.horizon, dict(args.set), output)
    outlook, record = study.outlook(args.model), study.record(250)
    verdict = words.verdict(record, args.model)
    if output.report:
        sections = [words.forecast_section(outlook)]
        sections += [] if record is None else [words.record_section(record, args.model)]
        output.write_report(words.headline(outlook), verdict, sections)
    parts: list[str | pd.DataFrame] = [words.headline(outlook), words.forecast_table(outlook)]
    parts += [words.BAND, verdict]
    if record is not None:
        parts += [words.RATIO, words.record_table(record)]
    output.result(outlook.table, parts, [verdict])
