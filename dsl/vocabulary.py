"""The built-in names that a model gets, which depend on its kind of network."""

from __future__ import annotations

from functools import cache

from gridlang.compiler.signatures import Vocabulary


def is_feeder(source: str | None) -> bool:
    return source is not None and source.lower().endswith(".dss")


def vocabulary_for(source: str | None) -> Vocabulary:
    """For the network that `source` names; None for a model without a network."""
    return _vocabulary(source is not None, is_feeder(source))


@cache
def _vocabulary(networked: bool, feeder: bool) -> Vocabulary:
    from gridlang.fitted.signatures import vocabulary as fitted

    if feeder:
        from gridlang.feeder.signatures import VOCABULARY as FEEDER

        return FEEDER | fitted(True)
    if not networked:
        return fitted(False, networked=False)
    from gridlang.flow.signatures import VOCABULARY as FLOW
    from gridlang.network.signatures import VOCABULARY as NETWORK

    return NETWORK | FLOW | fitted(False)
