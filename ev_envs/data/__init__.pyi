from . import layouts as layouts
from .findings import DataWarning as DataWarning
from .loads import read_load as read_load
from .prices import read_prices as read_prices
from .sessions import read_sessions as read_sessions
from .speed_traces import read_speed_trace as read_speed_trace
