"""What a module must say to define a global constraint."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from bobpy.model.domain import Domain

#: An array argument: variables by their indices, or values.
Ints = Sequence[int]
#: The domain of each variable, by its index.
Domains = Sequence[Domain]


class Native(NamedTuple):
    """How one engine posts a constraint with a propagator of its own."""

    #: Takes the engine's helper (`Poster` or `ModelText`) and then the arguments.
    post: Callable[..., object]
    #: Takes the `Domains` and then the arguments, and says whether that propagator is right and safe for
    #: them. A yes must stay true when the domains narrow. After a no, the constraint is decomposed.
    accepts: Callable[..., bool] = lambda *_: True


class Global(NamedTuple):
    """A global constraint. The first four fields are enough for it to work in every engine."""

    #: In FlatZinc it has the prefix `bobpy_`.
    name: str
    #: A letter for each argument: `i` a variable, `n` an integer, `I` and `N` arrays of those, `d` a constant
    #: set. An argument named `first` is the index of an array's first entry.
    signature: str
    #: Its meaning, by which solutions are checked: takes the arguments with values in place of variables.
    holds: Callable[..., Any]
    #: Takes a `Builder` and then the arguments, and posts core constraints or other globals with the same
    #: solutions. Each variable that it adds must be determined by the others, so that counts stay right.
    decompose: Callable[..., None]
    #: Takes the arguments, and says what is wrong with their lengths or returns None.
    malformed: Callable[..., str | None] | None = None
    tree: Native | None = None
    cpsat: Native | None = None
