"""Programs that were written against a release keep working, and get the same forecasts."""

import json
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from tests.forecasting.models import TOLERANCE
from tests.released import record

RELEASES = {}
for path in sorted(Path(__file__).parent.glob("*/record.json")):
    RELEASES[path.parent.name] = json.loads(path.read_text())
#: What has changed on purpose since each release.
ALLOWED_CHANGES = {
    "27900fa": [
        # The default model is whichever forecasts best. The upgrade step is `--model pooled-har`.
        "skdfm forecast --model no longer has default='pooled-har'",
        # It takes several files, and so still takes one.
        "skdfm chain files no longer has nargs=1",
    ]
}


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


def test_every_release_is_recorded():
    assert {"27900fa", "0069cd7", "0.3.0"} <= set(RELEASES)


@pytest.mark.parametrize("release", RELEASES)
def test_no_name_argument_default_or_flag_has_changed_but_the_default_model(release):
    current = record.describe_names() | record.describe_flags()
    assert breaks(RELEASES[release]["interface"], current) == ALLOWED_CHANGES.get(release, [])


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


def assert_as_released(current, released, tolerance):
    assert set(released["attributes"]) <= set(current["attributes"])
    for path in released.keys() - {"attributes"}:
        assert_allclose(current[path], released[path], rtol=tolerance, err_msg=path)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Origins before .* are not out of sample")
@pytest.mark.parametrize("name", record.MODELS)
def test_every_model_gives_its_released_forecasts(name):
    current = record.describe_model(record.MODELS[name])
    for release in RELEASES.values():
        if name in release["models"]:
            assert_as_released(current, release["models"][name], TOLERANCE.get(name, 1e-8))


def test_the_models_that_are_tested_are_those_that_were_recorded():
    recorded = set()
    for release in RELEASES.values():
        recorded.update(release["models"])
    assert recorded == set(record.MODELS)


@pytest.mark.parametrize("release", [name for name in RELEASES if "covariance" in RELEASES[name]])
def test_the_covariance_gives_its_released_matrices(release):
    assert_as_released(record.describe_covariance(), RELEASES[release]["covariance"], 1e-8)


@pytest.mark.parametrize("release", [name for name in RELEASES if "volatility" in RELEASES[name]])
def test_the_volatility_gives_its_released_variances(release):
    assert_as_released(record.describe_volatility(), RELEASES[release]["volatility"], 1e-8)
