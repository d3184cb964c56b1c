"""Every command's options and help. Nothing here may import pandas, or `--help` would wait."""

from argparse import ArgumentParser, BooleanOptionalAction
from collections.abc import Callable
from dataclasses import dataclass

from skdfm.cli import _values as values


@dataclass(frozen=True)
class Command:
    """A command's help and options. Its work is `run`, in the module of its name."""

    summary: str
    example: str
    add_options: Callable[[ArgumentParser], None]


def _add_spelling(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--dayfirst",
        action=BooleanOptionalAction,
        help="whether 01/02/2024 is in February, where a file does not show it",
    )
    parser.add_argument(
        "--decimal",
        choices=(".", ","),
        metavar="MARK",
        help="the decimal mark, . or , where a file does not show it",
    )
    parser.add_argument(
        "--tz",
        metavar="ZONE",
        help="the exchange's time zone, such as Europe/Berlin, for times in UTC",
    )
    parser.add_argument(
        "--encoding",
        metavar="NAME",
        help="such as gbk or cp1251, for text that is neither Unicode nor Windows-1252",
    )


def _add_files(parser: ArgumentParser) -> None:
    parser.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="CSV, text, JSON, Excel or Parquet; also .gz or .zip",
    )
    parser.add_argument(
        "--column", action="append", help="read this column, not the close; may be repeated"
    )
    _add_spelling(parser)


def _add_panel(parser: ArgumentParser) -> None:
    _add_files(parser)
    parser.add_argument(
        "--index",
        action="append",
        metavar="NAME[=UNDERLYING]",
        help="use this series, and not every well-known index; may be repeated",
    )
    parser.add_argument("--weekly", action="store_true", help="resample to weeks")
    _add_asof(parser)
    _add_trust(parser)


def _add_calendar(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--calendar",
        metavar="CODE",
        help="an exchange's code such as XNYS, or weekdays or 24/7; default: inferred",
    )


def _add_asof(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--asof",
        type=values.iso_date,
        metavar="DATE",
        help="read nothing later than this day; a file that stops before it is late",
    )


def _add_trust(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--trust",
        action="append",
        metavar="NAME[=DATE]",
        help="take this series, or this row of it, as real; may be repeated",
    )


def _add_events(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--events",
        action="append",
        default=[],
        metavar="FILE",
        help="earnings dates, past and coming: a table of ticker and date; may be repeated",
    )


def _add_shocks(parser: ArgumentParser, action: str, meaning: str) -> None:
    parser.add_argument(
        "--shock", type=values.shocks, action=action, default=[], metavar="NAME=-5%", help=meaning
    )


def _add_model_settings(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--horizon", type=values.positive, help="steps ahead; default: 22 days or 13 weeks"
    )
    parser.add_argument(
        "--set",
        type=values.setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="a setting of the model's class, such as window=500; may be repeated",
    )


def _add_progress(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--progress",
        action=BooleanOptionalAction,
        default="auto",
        help="show a bar; by default only for long runs in a terminal",
    )


def _add_output(parser: ArgumentParser) -> None:
    parser.add_argument("--format", choices=("table", "csv", "json"), help="default: table")
    parser.add_argument("--out", metavar="FILE", help="write the result here, as CSV or .json")
    parser.add_argument(
        "--strict", action="store_true", help="on a repair or warning, give no result: status 3"
    )
    parser.add_argument("--verbose", action="store_true", help="list every note, unfolded")


def _add_output_and_report(parser: ArgumentParser) -> None:
    _add_output(parser)
    parser.add_argument("--report", metavar="FILE.html", help="also write a page with plots")


def _forecast_options(parser: ArgumentParser) -> None:
    _add_panel(parser)
    parser.add_argument(
        "--model",
        type=values.model_name,
        default=values.DEFAULT_MODEL,
        help=f"{', '.join(values.MODEL_NAMES)}; default: the first",
    )
    _add_model_settings(parser)
    for side in ("above", "below"):
        parser.add_argument(
            f"--{side}",
            type=values.threshold,
            action="append",
            default=[],
            metavar="[NAME=]LEVEL",
            help=f"give the chance of a close {side} this level; may be repeated",
        )
    parser.add_argument(
        "--quantiles",
        type=values.probabilities,
        action="extend",
        metavar="P,P",
        help="the quantiles to give; default: 0.05,0.25,0.5,0.75,0.95",
    )
    _add_events(parser)
    _add_shocks(
        parser,
        "extend",
        "also forecast each index as if its underlying made this move; may be repeated",
    )
    parser.add_argument(
        "--explain", action="store_true", help="split each forecast's change into named parts"
    )
    _add_calendar(parser)
    parser.add_argument(
        "--log", metavar="FILE.csv", help="also add the forecasts to this log, for `skdfm track`"
    )
    _add_progress(parser)
    _add_output_and_report(parser)


def _add_holdings(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--weights",
        action="append",
        default=[],
        metavar="NAME=W,... | FILE",
        help="the holdings, as fractions, percentages, values or numbers of shares",
    )
    parser.add_argument(
        "--value", type=values.money, metavar="AMOUNT", help="what the portfolio is worth"
    )
    parser.add_argument(
        "--currency",
        metavar="CODE",
        help="the portfolio's, such as EUR; others need exchange rates among the files",
    )
    parser.add_argument("--hedged", action="store_true", help="the currency risk is hedged")
    parser.add_argument(
        "--rename",
        type=values.new_names,
        action="extend",
        default=[],
        metavar="HOLDING=PRICES",
        help="give a holding its prices, a proxy's, or none with =cash; may be repeated",
    )
    parser.add_argument(
        "--without",
        type=values.holding_names,
        action="extend",
        default=[],
        metavar="HOLDING",
        help="leave out a holding, an asset class, or all options; may be repeated",
    )


def _risk_options(parser: ArgumentParser) -> None:
    _add_files(parser)
    _add_holdings(parser)
    parser.add_argument(
        "--benchmark",
        metavar="NAME | NAME=W,... | FILE",
        help="one series, or weights: adds the tracking error, beta and active risk",
    )
    parser.add_argument(
        "--by",
        type=values.holding_names,
        action="extend",
        default=[],
        metavar="COLUMN",
        help="total the risk by factor, currency, or a column of the holdings; may be repeated",
    )
    parser.add_argument(
        "--horizon",
        type=values.horizons,
        action="extend",
        metavar="N,N",
        help="trading days ahead, up to a month; default: 1,10,22",
    )
    parser.add_argument(
        "--level",
        type=values.confidence_level,
        default=0.99,
        help="of the value at risk and the shortfall; default: 0.99",
    )
    _add_events(parser)
    _add_shocks(
        parser,
        "append",
        "move an asset, or several with commas, and let the others follow; repeat it for more "
        "scenarios",
    )
    parser.add_argument(
        "--replay",
        type=values.date_span,
        action="append",
        default=[],
        metavar="DATE,DATE",
        help="hold today's weights from one past close to another; may be repeated",
    )
    _add_asof(parser)
    _add_trust(parser)
    _add_calendar(parser)
    _add_progress(parser)
    _add_output_and_report(parser)


def _track_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "forecasts", metavar="LOG", help="the file of --log, or any CSV or JSON of `forecast`"
    )
    _add_panel(parser)
    _add_output_and_report(parser)


def _backtest_options(parser: ArgumentParser) -> None:
    _add_panel(parser)
    parser.add_argument(
        "--models",
        type=values.model_names,
        nargs="+",
        action="extend",
        metavar="MODEL",
        help=f"all, or some of {', '.join(values.MODEL_NAMES)}; "
        "default: the first four, uvf and qar",
    )
    _add_model_settings(parser)
    _add_events(parser)
    parser.add_argument("--origins", type=values.positive, help="at most; default: 250")
    parser.add_argument(
        "--stride", type=values.positive, help="rows between origins; default: up to 4"
    )
    parser.add_argument("--jobs", type=int, help="processes to use; -1 for every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    _add_progress(parser)
    _add_output_and_report(parser)


def _read_options(parser: ArgumentParser) -> None:
    _add_files(parser)
    _add_holdings(parser)
    _add_asof(parser)
    _add_trust(parser)
    _add_progress(parser)
    _add_output(parser)


def _chain_options(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a chain, in one file or several")
    parser.add_argument(
        "--columns",
        type=values.field_headers,
        action="extend",
        default=[],
        metavar="FIELD=HEADER,...",
        help="headers that are not recognised, such as strike=K,bid=Geld; FIELD=none for no column",
    )
    parser.add_argument("--expiration", metavar="DATE", help="the expiry, where a file has none")
    parser.add_argument("--rate", type=float, help="the risk-free rate, as a fraction; default: 0")
    parser.add_argument("--days", type=float, default=30, help="the maturity; default: 30")
    parser.add_argument(
        "--asof",
        help="the time of the quotes, which picks one of several days; default: the file's",
    )
    parser.add_argument(
        "--expiries", choices=("fridays", "all"), default="fridays", help="default: fridays"
    )
    parser.add_argument("--filters", action="store_true", help="drop cheap and doubtful quotes")
    parser.add_argument(
        "--trust", action="store_true", help="take the quotes as they are, though they look wrong"
    )
    _add_spelling(parser)
    _add_output(parser)


COMMANDS = {
    "forecast": Command(
        "forecast the indexes in some files, with a band and the model's record on them",
        "skdfm forecast VIX_History.csv SPY.csv --above 30 --log log.csv --report vix.html",
        _forecast_options,
    ),
    "risk": Command(
        "give the volatility and value at risk of the prices in some files, and of a portfolio",
        "skdfm risk prices/ --weights holdings.csv --shock SPY=-5% --report risk.html",
        _risk_options,
    ),
    "track": Command(
        "hold logged forecasts against what came to pass",
        "skdfm track log.csv VIX_History.csv SPY.csv --report record.html",
        _track_options,
    ),
    "backtest": Command(
        "rank models by their past forecasts of the indexes in some files",
        "skdfm backtest VIX_History.csv SPY.csv --models pretrained-har har uvf --jobs 2",
        _backtest_options,
    ),
    "read": Command(
        "show the series, or the holdings, that were understood in some files, as a clean table",
        "skdfm read broker_export.csv --dayfirst --format csv",
        _read_options,
    ),
    "chain": Command(
        "compute a volatility index and its term structure from an option chain",
        "skdfm chain spx_quotedata.csv --rate 0.045 --days 30",
        _chain_options,
    ),
    "demo": Command(
        "forecast the VIX, and a portfolio's risk, on the built-in sample of 2014 to 2018",
        "skdfm demo --report demo.html",
        _add_output_and_report,
    ),
}
