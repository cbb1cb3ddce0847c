from .trainer import train as train
from .trainer import train_seeds as train_seeds
from .vec_env import NativeVecEnv as NativeVecEnv
