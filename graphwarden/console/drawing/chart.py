"""A trend as a stepped line, in a box of 100 by 100."""

from dataclasses import dataclass

from graphwarden.console.index.trend import Trend


@dataclass(frozen=True)
class Chart:
    first: int
    last: int
    peak: int
    line: str

    @property
    def area(self) -> str:
        return f"{self.line}V100H0Z"


def chart(trend: Trend, first: int, last: int, steps: int) -> Chart:
    peaks = trend.peaks(first, last, steps)
    heights = [100 - 100 * count / max(1, *peaks) for count in peaks]
    runs = (f"V{height:.1f}H{100 * step / steps:.2f}" for step, height in enumerate(heights, 1))
    return Chart(first, last, max(peaks), f"M0 {heights[0]:.1f}{''.join(runs)}")
