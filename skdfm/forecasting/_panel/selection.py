"""Which of a panel's series and rows some models can use."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from skdfm._core.history import read_history, read_only_copy, without_stand_ins
from skdfm._core.needs import JointNeeds, needs_of
from skdfm._core.screening.screened import screen_history
from skdfm._core.state import CheckedSettings
from skdfm._data.panel import Panel, panel_rows_per_year
from skdfm._data.screen.findings import as_frame
from skdfm._data.screen.trust import Trust, admit
from skdfm.forecasting._panel.pairs import pairs_for
from skdfm.utils._errors import SettingError
from skdfm.utils._listing import first_few
from skdfm.utils._warn import warn


def select_series(panel: Panel, models: Any) -> Panel:
    """The part of a panel on which some models can all be backtested.

    An index without an underlying is left out if a model needs one. So is a series with under
    half the others' history and under two years, which would cut the test short. The rows end
    where all that the models read is known.

    Parameters
    ----------
    panel : Panel
        The data, as from `skdfm.io.load_panel`.
    models : forecaster, Pipeline, search, or a dict of them by name
        The models that the rows must suit.

    Returns
    -------
    Panel
        Its `notes` gain what was left out.

    Warns
    -----
    DataWarning
        Where a series is left out.

    See Also
    --------
    forecast_panel : Makes these choices for a forecast.

    Examples
    --------
    >>> from skdfm import HARForecaster
    >>> from skdfm.datasets import load_vix
    >>> from skdfm.forecasting import select_series
    >>> select_series(load_vix(), HARForecaster()).y.columns.tolist()
    ['VIX']
    """
    check_panel(panel)
    pairs = pairs_for(models, panel)
    needs = needs_of(models, bool(pairs))
    panel = replace(panel, underlyings=pairs)
    panel = leave_out_unsuited(panel, replace(needs, long_history=True))

    X = panel.X
    is_complete = panel.y.notna().all(axis=1)
    if X is not None and needs.returns_up_to_origin:
        read = X if needs.pairs_for else X[list(dict.fromkeys(panel.underlyings.values()))]
        is_complete &= read.dropna(axis=1, how="all").notna().all(axis=1)
    if not is_complete.any():
        raise SettingError("The series have no row in common. Pass the same period of each.")
    n_rows = int(np.flatnonzero(is_complete)[-1]) + 1
    if X is not None:
        X = X.iloc[:n_rows]
    return replace(panel, X=X, y=panel.y.iloc[:n_rows])


def check_panel(panel: Any) -> None:
    """Refuse anything but a Panel of tables, each of whose indexes has a value."""
    if not isinstance(panel, Panel) or not isinstance(panel.y, pd.DataFrame):
        raise TypeError(
            f"`panel` must be a Panel of DataFrames; got {type(panel).__name__}. Use "
            "`skdfm.io.load_panel`, or `skdfm.io.Panel(X, y, underlyings)`."
        )
    read_history(panel.X, panel.y)
    empty = panel.y.columns[panel.y.count() == 0].tolist()
    if empty:
        raise ValueError(f"`panel.y` has no value of {first_few(empty)}. Drop such columns.")


def screen_panel(panel: Panel, trust: Trust) -> Panel:
    """A panel as `load_panel` would have left it. One with `findings` is so already."""
    if panel.findings is not None:
        return panel
    given = read_only_copy(read_history(panel.X, panel.y))
    places = {name: place for place, name in enumerate(given.columns)}
    pairs: dict[Any, Any] = panel.underlyings
    settings = CheckedSettings(
        underlying_columns=tuple(places.get(pairs.get(name)) for name in given.indexes),
        return_columns=tuple(places.values()),
    )
    screened = screen_history(given, [settings], trust, first_origin=given.n_rows - 1)
    notices = screened.notices()
    admit(notices)
    if not notices:
        return panel
    history = screened.at(0, screened.history.n_rows - 1, settings)
    X, y = without_stand_ins(history).to_user()
    return replace(panel, X=X, y=y, findings=as_frame(notices))


def leave_out_unsuited(panel: Panel, needs: JointNeeds) -> Panel:
    """The panel without the unpaired and the young series, as far as `needs` rules them out."""
    X = panel.X
    y = panel.y
    notes = []
    if needs.pairs_for is not None:
        unpaired = [name for name in y if name not in panel.underlyings]
        if len(unpaired) == y.shape[1]:
            raise SettingError(
                f"{needs.pairs_for} needs an index's underlying. Add its price file, or name it "
                "with --index NAME=UNDERLYING (in Python, underlyings=)."
            )
        if unpaired:
            y = y.drop(columns=unpaired)
            reason = f"{needs.pairs_for} needs an underlying"
            notes.append(f"{first_few(unpaired)}: left out, because {reason}.")

    if needs.long_history:
        ages = y.count()
        if X is not None and needs.pairs_for is not None:
            underlyings = [panel.underlyings[name] for name in y]
            ages = np.minimum(ages, X.count()[underlyings].to_numpy())
        enough = min(ages.max() // 2, 2 * panel_rows_per_year(panel))
        young = ages.index[ages < enough].tolist()
        y = y.drop(columns=young)
        if X is not None and needs.pairs_for is not None:  # a factor model reads every column
            young += X.columns[X.count() < enough].tolist()
            X = X.loc[:, X.count() >= enough]
        if young:
            notes.append(
                f"{first_few(young)}: left out, with too short a history beside the others."
            )

    for note in notes:
        warn(note)
    pairs = {name: panel.underlyings[name] for name in y if name in panel.underlyings}
    return replace(panel, X=X, y=y, underlyings=pairs, notes=panel.notes + notes)
