from .recording import record as record
from .rendering import render as render
