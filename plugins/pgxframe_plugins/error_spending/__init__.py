"""Lan and DeMets's error spending: the spending functions, and the stopping rules that follow them."""

from collections.abc import Iterator

from pgxframe import Spending, Stopping, hookimpl
from pgxframe_plugins.error_spending.functions import (
    Custom,
    HwangShihDeCani,
    Linear,
    OBrienFleming,
    Optimal,
    Pocock,
    Power,
)
from pgxframe_plugins.error_spending.rules import Both, Efficacy, FutilityOnly


@hookimpl
def pgxframe_spending() -> Iterator[type[Spending]]:
    yield from (OBrienFleming, Pocock, Linear, Power, HwangShihDeCani, Custom, Optimal)


@hookimpl
def pgxframe_stopping() -> Iterator[type[Stopping]]:
    yield from (Efficacy, FutilityOnly, Both)
