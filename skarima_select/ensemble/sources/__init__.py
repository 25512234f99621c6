"""The kinds of member. Each has a source, which proposes such members for some data."""

from skarima_select.ensemble.sources.arima.source import ArimaSource
from skarima_select.ensemble.sources.base import Source
from skarima_select.ensemble.sources.counts.source import CountSource
from skarima_select.ensemble.sources.pooled import PooledSource
from skarima_select.ensemble.sources.ridge.source import RidgeSource

SOURCES: dict[str, Source] = {
    s.name: s for s in (PooledSource(), CountSource(), RidgeSource(), ArimaSource())
}
"""In the order in which they are asked."""


def register(source: Source) -> None:
    """Have every ensemble ask this source too."""
    SOURCES[source.name] = source
