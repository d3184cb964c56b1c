"""The numbers learned from public indexes. examples/training/pretrain.py writes these files.

Each spacing of rows has its coefficients in JSON, and its paths of errors in NumPy's format.
"""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from skdfm._data.pretraining import is_learned_spacing, nearest_spacing
from skdfm.utils._typing import Array
from skdfm.utils._warn import warn

FOLDER = Path(__file__).parent


@dataclass(frozen=True, eq=False)
class LearnedScale:
    """How wide errors are, for S steps and J inputs. The first input is a constant."""

    #: The mean absolute log change of a training index, which a young index starts from.
    typical_move: float
    #: The range in which each input is held, (J,).
    input_floors: Array
    input_ceilings: Array
    #: The median error, in usual moves, (S,).
    median: Array
    #: The log of the mean distance below and above that median, in usual moves, (S, J).
    lower_coefs: Array
    upper_coefs: Array


@dataclass(frozen=True, eq=False)
class LearnedRise:
    """The log odds of a large rise within a month, as a line in J inputs."""

    #: The range in which each input is held, (J,).
    input_floors: Array
    input_ceilings: Array
    #: The first input is a constant, (J,).
    coefs: Array


@dataclass(frozen=True, eq=False)
class Learned:
    """All that was learned for one spacing."""

    #: Each feature's effect on the log change, before shrinkage, (S,).
    centre: dict[str, Array]
    scale: LearnedScale
    rise: LearnedRise
    #: N whole paths of errors, each from its median and over its side's scale, (N, S).
    paths: Array
    #: Each step's errors in ascending order, (S, N).
    sorted_errors: Array

    @property
    def n_steps(self) -> int:
        """The number of steps that were learned."""
        return self.paths.shape[1]


def read_spacing(periods_per_year: float) -> str:
    """The name of the learned spacing that serves these rows, with a warning if it is far off."""
    spacing = nearest_spacing(periods_per_year)
    if not is_learned_spacing(periods_per_year):
        warn(
            f"Nothing was learned for {periods_per_year:g} rows a year, so the forecast starts "
            f"from flat, and the band from that of {spacing} rows. Both need a long history. "
            "Prefer daily, weekly or monthly rows."
        )
    return spacing


@cache
def load_learned(spacing: str, folder: Path = FOLDER) -> Learned:
    """Read one spacing's files. Every model shares the result, so it is read-only."""
    numbers = json.loads((folder / f"{spacing}.json").read_text(encoding="utf-8"))
    centre = {name: _read_only(coefs) for name, coefs in numbers["centre"].items()}
    arrays = {name: _read_only(values) for name, values in numbers["scale"].items()}
    scale = LearnedScale(typical_move=numbers["typical_move"], **arrays)
    rise = LearnedRise(**{name: _read_only(values) for name, values in numbers["rise"].items()})
    paths = _read_only(np.load(folder / f"{spacing}_paths.npy", allow_pickle=False))
    return Learned(centre, scale, rise, paths, _read_only(np.sort(paths.T)))


def _read_only(values: Array | list[float]) -> Array:
    array = np.array(values, dtype=np.float64, order="C")
    array.flags.writeable = False
    return array
