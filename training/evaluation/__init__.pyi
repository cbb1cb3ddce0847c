from .across_tasks import performance_profiles as performance_profiles
from .across_tasks import score_tasks as score_tasks
from .runner import PolicyError as PolicyError
from .runner import evaluate as evaluate
from .statistics import interval as interval
from .statistics import pool_seeds as pool_seeds
from .statistics import summarise as summarise
from .task_runner import benchmark as benchmark
