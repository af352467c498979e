"""Each method's name and colour, and the words that several figures share."""

from ...engine.clusters import ClustersSettings
from ..charts.palette import BLUE, GREEN, GREY, ORANGE, PURPLE, RED
from ..method_styles import MethodStyles

# "search" is whichever search runs the filters.
_BUILT_IN = {
    "search": ("Search", BLUE),
    "random": ("Random", ORANGE),
    "singletons": ("Alone", GREY),
    "one_cluster": ("One cluster", GREEN),
    "genetic": ("Genetic (paper)", BLUE),
    "guided": ("Guided (not the paper's)", RED),
}
METHODS = MethodStyles(_BUILT_IN, ClustersSettings)
OPTIMUM_COLOR = PURPLE
NO_CERTIFICATE = "Ask for it with “Prove the best grouping”."

OPERATORS = {
    "one_point": "One-point",
    "uniform": "Uniform",
    "move": "Move",
    "swap": "Swap",
    "mix": "Mix",
    "random_start": "First draw",
    "walk": "Walk",
}

# The file name, title and symbol of J_G, J_C and J_L.
TERMS = (
    ("cost_global", "All states: J_G", "J_G"),
    ("cost_worst_cluster", "Worst cluster: J_C", "J_C"),
    ("cost_worst_agent", "Worst agent: J_L", "J_L"),
)
