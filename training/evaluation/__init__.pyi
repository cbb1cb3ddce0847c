from .runner import PolicyError as PolicyError
from .runner import evaluate as evaluate
from .statistics import interval as interval
from .statistics import summarise as summarise
