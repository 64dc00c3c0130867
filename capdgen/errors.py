"""The exceptions that capdgen raises on purpose."""

from __future__ import annotations

from typing import Any


class CapdgenError(Exception):
    """The base of all errors below."""


class ParseError(CapdgenError):
    """A formula cannot be read. `position` is the offset of the fault in the text, if there is one."""

    def __init__(self, message: str, position: int | None = None) -> None:
        super().__init__(message)
        self.position = position


class DomainError(CapdgenError):
    """An operation is undefined somewhere on its argument, or its result overflows."""


class BuildError(CapdgenError):
    """Generated code cannot be compiled, loaded or trusted."""


class IntegrationError(CapdgenError):
    """A solution cannot be continued. `set` is the last proved state, and `time` its time."""

    def __init__(self, message: str, time: Any = None, set: Any = None) -> None:
        super().__init__(message)
        self.time = time
        self.set = set


class SectionError(IntegrationError):
    """A transversal crossing of the section cannot be proved."""
