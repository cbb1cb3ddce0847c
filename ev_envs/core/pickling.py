"""Let an env travel through libraries that treat the arrays in a pickle as their own."""

import pickle
from typing import Any, ClassVar


class SealedArrays:
    """Pickles the attributes named in `_sealed` as plain bytes.

    joblib, Dask and Ray would hand their arrays back read-only, or shared between copies, and a step writes to them.
    """

    _sealed: ClassVar[tuple[str, ...]] = ("simulation",)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {name: pickle.dumps(vars(self)[name], protocol=4) for name in self._sealed}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state | {name: pickle.loads(state[name]) for name in self._sealed})
