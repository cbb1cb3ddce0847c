from .buffers import MaskablePairedBuffer as MaskablePairedBuffer
from .buffers import PairedBuffer as PairedBuffer
from .callback import CurveCallback as CurveCallback
from .shared_weights import MaskableSharedWeightsPolicy as MaskableSharedWeightsPolicy
from .shared_weights import SharedWeightsPolicy as SharedWeightsPolicy
from .trainer import train as train
from .trainer import train_seeds as train_seeds
from .vec_env import NativeVecEnv as NativeVecEnv
