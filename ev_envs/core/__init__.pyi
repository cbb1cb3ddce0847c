from .view import PluggedVehicles as PluggedVehicles
from .view import View as View
