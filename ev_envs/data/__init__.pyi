from . import layouts as layouts
from .carbon import read_carbon as read_carbon
from .findings import DataWarning as DataWarning
from .loads import read_load as read_load
from .prices import read_prices as read_prices
from .sessions import read_sessions as read_sessions
from .solar import read_solar as read_solar
from .speed_traces import read_speed_trace as read_speed_trace
