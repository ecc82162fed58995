"""The swarm that runs when no algorithm is named."""

from mopso.algorithms.registry import Entry, register
from mopso.algorithms.velocity import SMPSO
from mopso.parts import HypervolumeArchive

register(
    Entry(
        "default",
        "Default",
        SMPSO.replace(archive=HypervolumeArchive()),
        "beyond",
        "beume2007",
        "original",
    )
)
