"""The papers' laws and their own estimators, in a folder for each paper.

A folder's `__init__.py` declares `NUMBER`, the paper's place in lists, and `LAWS`, a list of `BuiltInLaw`.
It names its code and does not import it, so that nothing is loaded before it is needed. `declared_laws` finds
every such folder. `plain_em.py` runs the EM iterations of two of the papers.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pkgutil import iter_modules

from lifedist.estimators.method import Method, mle


@dataclass(frozen=True)
class BuiltInLaw:
    """The declaration of a law that ships with lifedist.

    Attributes
    ----------
    name
        The `name` of its class.
    place
        The class, as "module:class".
    methods
        Its own methods, of which the first is the default and one is `mle`.
    other_names
        What else people call it, in lower case and with underscores between the words.
    held_in_rankings
        The parameters that `lifedist fit` holds when it ranks all laws.
    """

    name: str
    place: str
    methods: Sequence[Method] = (mle(),)
    other_names: Sequence[str] = ()
    held_in_rankings: Mapping[str, float] = field(default_factory=dict)


def declared_laws() -> list[BuiltInLaw]:
    """The laws of all the papers, in the order of the papers' numbers."""
    papers = [import_module(f"{__name__}.{found.name}") for found in iter_modules(__path__) if found.ispkg]
    papers.sort(key=lambda paper: paper.NUMBER)
    return [law for paper in papers for law in paper.LAWS]
