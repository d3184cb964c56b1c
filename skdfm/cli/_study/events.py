"""The files of --events, matched to a command's series."""

import argparse
from collections.abc import Hashable, Sequence
from pathlib import Path

from skdfm._data.events.matching import Aliases, MatchedEvents, index_aliases, match_by_name
from skdfm.cli._display.output import Output
from skdfm.cli._study.inputs import read_spelling
from skdfm.cli._study.models import MODELS, Settings
from skdfm.cli._values import DEFAULT_MODEL
from skdfm.io import Panel
from skdfm.io._shared import read_events
from skdfm.utils._listing import first_few


def load_events(args: argparse.Namespace, aliases: Aliases, output: Output) -> MatchedEvents | None:
    """None without the option."""
    if not args.events:
        return None
    with output.listening():
        events, notes = read_events(list(map(Path, args.events)), read_spelling(args), aliases)
        output.tell(notes)
        return match_by_name(events, aliases)


def settings_with_events(
    args: argparse.Namespace, names: list[str], panels: Sequence[Panel], output: Output
) -> Settings:
    """The settings of --set, and any events for those of the models `names` that take them."""
    settings = dict(args.set)
    if not args.events:
        return settings
    if "events" in settings:
        raise ValueError("--events and --set events say the same thing. Give one of them.")
    others = [name for name in names if "events" not in MODELS[name].make().get_params()]
    if others == names:
        raise ValueError(
            f"{first_few(others)} cannot use --events. Choose {DEFAULT_MODEL} or pooled-har."
        )
    if others:
        output.note(f"{first_few(others)}: without the events, which only the pooled models take.")
    underlyings: dict[Hashable, Hashable] = {}
    for panel in panels:
        underlyings |= {index: panel.underlyings.get(index) for index in panel.y}
    events = load_events(args, index_aliases(list(underlyings), underlyings), output)
    return settings | {"events": events}
