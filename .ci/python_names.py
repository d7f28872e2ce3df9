"""Prints, one a line, what callers of the Python package may rely on. A later version must print each line too."""
import inspect
from collections.abc import Iterator

import fluxtrace


def promises(name: str, thing: object) -> Iterator[str]:
    yield name
    if inspect.isclass(thing):
        yield from (f"{name} is a {base.__name__}" for base in thing.__mro__)
        members = {**getattr(thing, "__annotations__", {}), **dict(inspect.getmembers(thing))}
        for member, value in members.items():
            if not member.startswith("_"):
                yield from promises(f"{name}.{member}", value)
    elif inspect.isfunction(thing):
        for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                yield f"{name} takes any {parameter.kind.description} argument"
                continue
            if parameter.kind != parameter.KEYWORD_ONLY:
                yield f"{name} takes {parameter.name} at position {place}"
            if parameter.kind != parameter.POSITIONAL_ONLY:
                yield f"{name} takes {parameter.name} by name"
            if parameter.default is not parameter.empty:
                yield f"{name} has the default {parameter.name}={parameter.default!r}"


if __name__ == "__main__":
    for exported in fluxtrace.__all__:
        print(*promises(exported, getattr(fluxtrace, exported)), sep="\n")
