"""The benchmark: speed and memory, as ratios measured side by side."""

from mopso.bench.report import load, main

__all__ = ["load", "main"]
