"""Print pip constraints that hold each dependency at the lowest version that we allow."""

import tomllib
from pathlib import Path

#: The others set higher floors for NumPy and pandas than ours.
EXTRAS = ("plot", "excel", "parquet")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = list(project["dependencies"])
for extra in EXTRAS:
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    print(requirement.replace(">=", "=="))
print("pyparsing<3.3")  # later ones warn of the oldest matplotlib's calls
print("pytest<9.1")  # later ones warn of the oldest scikit-learn's `parametrize_with_checks`
