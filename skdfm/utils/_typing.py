"""Type aliases."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
#: A DataFrame, a Series, or anything that NumPy turns into an array.
Data: TypeAlias = Any
