"""The option `grid` as a pandapower net. Importing this module takes seconds."""

import os
import random
from pathlib import Path
from typing import Any

import pandapower
import pandapower.networks


def open_net(source: Any) -> Any:
    """From a net, its name in `pandapower.networks`, or its JSON file."""
    if isinstance(source, pandapower.pandapowerNet):
        return source
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"should be a pandapower net, its name or its path, not {type(source).__name__}")
    builder = getattr(pandapower.networks, source, None) if isinstance(source, str) else None
    if not callable(builder) and not Path(source).is_file():
        raise ValueError("it is neither a file nor a net of pandapower.networks, like case30")
    users_state = random.getstate()
    random.seed(0)  # some builders draw their cables from it
    try:
        net = builder() if callable(builder) else pandapower.from_json(str(source))
    except Exception as error:  # pandapower raises many kinds, UserWarning among them
        raise ValueError(f"it cannot be read as a pandapower net: {error}") from error
    finally:
        random.setstate(users_state)
    if not isinstance(net, pandapower.pandapowerNet):
        raise ValueError("it does not give a pandapower net")
    return net
