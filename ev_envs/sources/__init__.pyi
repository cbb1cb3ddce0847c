from .datasets import load_dataset as load_dataset
