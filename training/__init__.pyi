from .evaluation import PolicyError as PolicyError
from .evaluation import evaluate as evaluate
from .evaluation import summarise as summarise
from .learning import train as train
from .learning import train_seeds as train_seeds
from .replay import record as record
from .replay import render as render
