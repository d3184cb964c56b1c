"""Programs that were written against a release keep working, and get the same forecasts."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from skdfm import QuantileForecaster
from tests.forecasting.models import TOLERANCE
from tests.released import record

RELEASES = sorted(Path(__file__).parent.glob("*.json"))
#: The released bands could be absurdly wide, so only these models' point forecasts are held.
CORRECTED_BANDS = [
    name for name, model in record.MODELS.items() if isinstance(model, QuantileForecaster)
]
#: What has changed on purpose since each release.
ALLOWED_CHANGES = {
    "27900fa": [
        # The default model is whichever forecasts best. The upgrade step is `--model pooled-har`.
        "skdfm forecast --model no longer has default='pooled-har'",
        # It takes several files, and so still takes one.
        "skdfm chain files no longer has nargs=1",
    ]
}


@pytest.fixture(params=RELEASES, ids=lambda path: path.stem)
def release(request):
    return {"name": request.param.stem, **json.loads(request.param.read_text())}


def breaks(released, current):
    """What a program that was written against `released` would trip over."""
    found = []
    for name, facts in released.items():
        if name not in current:
            found.append(f"{name} is gone")
            continue
        for fact in facts:
            if fact not in current[name]:
                found.append(f"{name} no longer has {fact}")
        for fact in current[name]:
            is_optional = "=" in fact or fact.startswith(("*", "choice"))
            if fact not in facts and not is_optional:
                found.append(f"{name} now requires {fact}")
    return found


def test_no_name_argument_default_or_flag_has_changed_but_the_default_model(release):
    current = record.describe_names() | record.describe_flags()
    assert breaks(release["interface"], current) == ALLOWED_CHANGES.get(release["name"], [])


@pytest.mark.parametrize(
    ("changed", "expected"),
    [
        (lambda a, b=1, c=2, *, d=3: None, []),
        (lambda a, b=2: None, ["f no longer has 1: b=1"]),
        (lambda a, c=0, b=1: None, ["f no longer has 1: b=1"]),
        (lambda a, *, b=1: None, ["f no longer has 1: b=1"]),
        (lambda a, b=1, *, c: None, ["f now requires c"]),
    ],
)
def test_a_changed_signature_is_noticed(changed, expected):
    released = {"f": record.describe_arguments(lambda a, b=1: None)}
    assert breaks(released, {"f": record.describe_arguments(changed)}) == expected
    assert breaks(released, {}) == ["f is gone"]


@pytest.mark.parametrize("name", record.MODELS)
def test_every_model_gives_its_released_forecasts(release, name):
    released = release["models"][name]
    current = record.describe_model(record.MODELS[name])
    assert set(released.pop("attributes")) <= set(current["attributes"])
    for path, numbers in released.items():
        found = current[path]
        if name in CORRECTED_BANDS and path in ("expanding", "sliding"):
            # These hold each forecast beside its one quantile.
            found = found[::2]
            numbers = numbers[::2]
        assert_allclose(found, numbers, rtol=TOLERANCE.get(name, 1e-8), err_msg=path)
