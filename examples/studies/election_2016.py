"""Lundquist and Eck's example: IYG's variance on the day after the 2016 US election.

Give a file's name, such as election.png, to save their three-panel figure.
"""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import numpy as np
from panels import election_data, read_dated

from skdfm import plot
from skdfm.post_shock import Episode, PostShockForecaster, losses

TRUTH = 0.000712  # the authors' sum of squared five-minute returns on 2016-11-09
ELECTIONS = {"2004": "2004-11-02", "2008": "2008-11-04", "2012": "2012-11-06"}
returns, covariates = election_data()


def fit(dates: dict[str, str], base: str = "garch", **data: object) -> PostShockForecaster:
    data = {"returns": returns, "covariates": covariates, "window": 882, **data}
    donors = {name: Episode.from_history(last_date=date, **data) for name, date in dates.items()}
    target = Episode.from_history(last_date="2016-11-08", **data)
    return PostShockForecaster(base=base, squared_returns=30).fit(target, donors)


def show(title: str, model: PostShockForecaster, truth: float) -> None:
    print(f"\n{title}\n{model.weights_.to_frame().join(model.shock_effects_).T.round(6)}")
    print(model.forecast().T.round(6).join(losses(model.forecast(), truth)["ql"].round(4)))


model = fit(ELECTIONS)
show("Three elections", model, TRUTH)
shares = model.singular_values_ / model.singular_values_.sum()
print(f"Distance left: {model.distance_:.2f}. Shares of the singular values: {shares.round(2)}")
print(f"\n{model.leave_one_out(TRUTH).filter(regex='^adjusted|weight|ql').round(5).to_string()}")
for date in ("2016-06-22", "2016-06-23"):
    show(f"With Brexit, last close {date}", fit({**ELECTIONS, "Brexit": date}), TRUTH)

# IYG has no realized variances here, so Realized GARCH is tried on the S&P 500.
spx = read_dated("data/daily/spx_realized_variance.csv")
for base in ("garch", "realized_garch"):
    fitted = fit(ELECTIONS, base, returns=np.log(spx["close"]).diff(), realized=spx["rv5"])
    show(f"The S&P 500, {base}", fitted, spx.loc["2016-11-09", "rv5"])

if len(sys.argv) > 1:
    plot.post_shock_figure(model, truth=TRUTH)[0].figure.savefig(sys.argv[1], dpi=120)
