"""A portfolio's risk in words, for a terminal and for a report."""

from skdfm._data.portfolio.holdings import Holdings
from skdfm._data.returns import ACTIVE, PORTFOLIO
from skdfm._time.dates import show_date
from skdfm.cli._risk.amounts import say_coverage, show_percent, show_worth
from skdfm.cli._risk.stresses import has_portfolio
from skdfm.cli._risk.summary import OURS, RIVAL, RiskSummary
from skdfm.utils._listing import counted, first_few, in_words

NO_FACTOR = "These holdings are too few or too unlike to share a factor, so all risk is their own."

_TEST_SIZE = 0.05
#: A benchmark of more positions is known by their number.
_MOST_NAMED = 4


def verdict(summary: RiskSummary) -> str:
    """What a manager should know, in a few sentences."""
    rows = summary.rows
    first = rows.iloc[0]
    last = rows.iloc[-1]
    who = summary.name
    if summary.value is not None:
        who += f", worth {show_worth(summary.value, summary.holdings)},"
    elif not has_portfolio(summary.risk) and len(summary.nearest) > 1:
        who += f", the riskiest of these {len(summary.nearest)} assets,"
    text = (
        f"There is a {chance(summary)} chance that {who} loses more than "
        f"{summary.loss(first['value_at_risk'])} from {show_date(first['origin'])} to "
        f"{show_date(first['date'])}. Such a loss would average "
        f"{summary.loss(first['expected_shortfall'])}."
    )
    if summary.holdings is not None and summary.holdings.left_out:
        text = f"{say_coverage(summary.holdings)} {text}"
    if len(rows) > 1:
        text += (
            f" By {show_date(last['date'])}, it has that chance of losing more than "
            f"{summary.loss(last['value_at_risk'])}."
        )
    riskiest = summary.nearest.iloc[0]
    if len(summary.nearest) > 1 and riskiest["contribution"] > 0:  # it is NaN where none has any
        text += f" {riskiest.name} brings the most risk: {riskiest['contribution']:.0%} of it."
    days = summary.event_days
    coming = days[days.between(first["origin"], last["date"])]
    if len(coming) > 0:
        events = [f"{asset} on {show_date(day)}" for asset, day in coming.items()]
        text += f" These figures allow for the events of {first_few(events, 3)}."
    return text


def opening(summary: RiskSummary) -> str:
    """The verdict, and then how the portfolio stands against any benchmark."""
    if summary.benchmark is None:
        return verdict(summary)
    return f"{verdict(summary)} {benchmark_sentence(summary)}"


def chance(summary: RiskSummary) -> str:
    """That of a loss beyond the value at risk."""
    return f"{100 * (1 - summary.level):.3g}%"


def benchmark_sentence(summary: RiskSummary) -> str:
    """How the portfolio stands against its benchmark, over the first horizon."""
    assert summary.benchmark is not None
    portfolio = summary.first_row(PORTFOLIO)
    active = summary.first_row(ACTIVE)
    text = (
        f"Against {_name_of(summary.benchmark)}, the tracking error is "
        f"{show_percent(active['volatility'] / 100, 1)} a year. There is a {chance(summary)} "
        f"chance of falling behind by more than {summary.loss(active['value_at_risk'])} by "
        f"{show_date(active['date'])}."
    )
    # A benchmark as safe as cash has neither.
    if portfolio[["beta", "relative_value_at_risk"]].notna().all():
        text += (
            f" The portfolio's beta is {portfolio['beta']:z.2f}, and its value at risk is "
            f"{portfolio['relative_value_at_risk']:.2f} times the benchmark's."
        )
    if summary.benchmark.left_out:
        text += f" The benchmark is taken without {first_few(summary.benchmark.left_out)}."
    return text


def _name_of(benchmark: Holdings) -> str:
    weights = benchmark.table.groupby("series", sort=False)["weight"].sum()
    if weights.tolist() == [1]:
        return str(weights.index[0])
    if len(weights) > _MOST_NAMED:
        return f"a benchmark of {len(weights)} positions"
    shown = [f"{100 * weight:.3g}% {name}" for name, weight in weights.items()]
    return f"a benchmark of {in_words(shown)}"


def record_sentence(summary: RiskSummary) -> str:
    """How the value at risk has done: the subject's, and then the others'."""
    record = summary.risk.record
    series = record.index.get_level_values("series")
    text = f"There are too few rows to test the value at risk of {summary.name}."
    if summary.subject in series:
        ours = record.loc[summary.subject, OURS]
        rival = record.loc[summary.subject, RIVAL]
        start = show_date(summary.risk.history(summary.subject).index[0])
        opening = f"Since {start}, the value at risk of {summary.name} was"
        if has_portfolio(summary.risk):
            opening = f"At today's weights since {start}, the value at risk would have been"
        text = (
            f"{opening} breached on "
            f"{ours['breaches']} of {counted(ours['observations'], 'close')}, against "
            f"{ours['expected']:.1f} expected and {rival['breaches']} for historical simulation. "
            f"Its pinball loss is {_against(ours['pinball_loss'], rival['pinball_loss'])} "
            f"historical simulation's, and its Basel zone is {ours['zone']}."
        )
        if min(ours["kupiec_pvalue"], ours["christoffersen_pvalue"]) < _TEST_SIZE:
            text += " The tests doubt it, so take it with care."
    others = record[series != summary.subject]
    if len(summary.nearest) > 1 and len(others) > 0:
        totals = others.groupby("model")[["breaches", "expected"]].sum()
        who = "the holdings" if has_portfolio(summary.risk) else "the other assets"
        breaches = counted(totals.loc[OURS, "breaches"], "breach", "breaches")
        text += (
            f" One by one, {who} had {breaches} in all, against "
            f"{totals.loc[OURS, 'expected']:,.0f} expected and "
            f"{totals.loc[RIVAL, 'breaches']:,} for historical simulation."
        )
    return text


def _against(loss: float, rival_loss: float) -> str:
    if rival_loss == 0:
        return "above"
    side = "below" if loss < rival_loss else "above"
    return f"{abs(loss / rival_loss - 1):.0%} {side}"
