"""Every public name is documented as scikit-learn's are, and its examples run as they stand."""

import doctest
import inspect
import pkgutil
from importlib import import_module

import pytest

import skdfm

#: The public ones. Despite its name, utils is private.
SUBPACKAGES = [
    module.name
    for module in pkgutil.iter_modules(skdfm.__path__)
    if not module.name.startswith("_") and module.name != "utils"
]
#: The main models, and the author whom each must cite.
AUTHORS = {
    "LMDFMFactors": "Ling",
    "YWpcARIdiosyncratic": "Ling",
    "DFVCMVolatility": "Ling",
    "VolIndexForecaster": "Ling",
    "RegressionForecaster": "Viirret",
    "TwoFactorTermStructure": "Chang",
    "PostShockForecaster": "Lundquist",
    "IntradayForecaster": "Shang",
}


def public_objects():
    objects = {}
    for package in SUBPACKAGES:
        module = import_module(f"skdfm.{package}")
        for name in module.__all__:
            if callable(getattr(module, name)):  # a constant is described by its module
                objects[name] = getattr(module, name)
    return objects


PUBLIC = public_objects()


def test_the_top_level_has_no_other_names():
    assert set(skdfm.__all__) <= {*PUBLIC, *SUBPACKAGES}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_and_points_to_others(name):
    docstring = inspect.getdoc(PUBLIC[name])
    assert "\nSee Also\n--------\n" in docstring
    assert "\nExamples\n--------\n" in docstring


@pytest.mark.parametrize(("name", "author"), AUTHORS.items())
def test_a_model_cites_its_paper(name, author):
    references = inspect.getdoc(PUBLIC[name]).partition("\nReferences\n")[2]
    assert author in references


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_the_examples_run_with_their_own_imports(name, tmp_path, monkeypatch):
    if name == "as_skfolio":
        pytest.importorskip("skfolio")
    pyplot = pytest.importorskip("matplotlib.pyplot")
    pyplot.close("all")
    pyplot.switch_backend("agg")
    monkeypatch.setattr(pyplot, "show", lambda: pyplot.close("all"))
    monkeypatch.chdir(tmp_path)

    # A reader who pastes an example has none of the module's names, so it gets none here.
    tests = doctest.DocTestFinder().find(PUBLIC[name], name, module=False, globs={})
    runner = doctest.DocTestRunner(verbose=False)
    for test in tests:
        runner.run(test)

    assert runner.tries > 0
    assert runner.failures == 0
    assert list(tmp_path.iterdir()) == []
