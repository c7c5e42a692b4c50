"""What the benchmarks against Python's graph libraries share."""

import statistics
import time
from collections.abc import Callable, Iterable, Sequence


def timed(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def interleave(runs: int, sides: Sequence[Callable[[], float]]) -> list[float]:
    """Runs `sides` in turn, and returns the median of the seconds that each gives."""
    rounds = [[side() for side in sides] for _ in range(runs)]
    return [statistics.median(seconds) for seconds in zip(*rounds, strict=True)]


def verdict(ratios: Iterable[float], target: float) -> str:
    mean = statistics.geometric_mean(ratios)
    return f"{mean:.3g}, ≥ {target} {'met' if mean >= target else '**missed**'}"


def row(*cells: object) -> None:
    shown = (f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(shown), "|", flush=True)
