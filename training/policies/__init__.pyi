from .agent import Agent as Agent
from .entries import BOUND as BOUND
from .entries import SHIPPED_AGENT as SHIPPED_AGENT
from .entries import Entry as Entry
from .names import find_policies as find_policies
from .names import find_policy as find_policy
