"""Sample models and seeded generators, for tests and benchmarks. README.md is the catalogue."""

from pathlib import Path

from datasets.disguises import disguise
from datasets.generators import GENERATORS, generate
from datasets.generators.control import grid_control
from datasets.generators.energy import energy_dispatch
from datasets.generators.finance import portfolio
from datasets.generators.logistics import transport, two_stage
from datasets.generators.networks import grid_flow
from datasets.generators.production import stochastic_production

SAMPLES = Path(__file__).parent / "samples"

__all__ = [
    "GENERATORS",
    "SAMPLES",
    "disguise",
    "energy_dispatch",
    "generate",
    "grid_control",
    "grid_flow",
    "portfolio",
    "stochastic_production",
    "transport",
    "two_stage",
]
