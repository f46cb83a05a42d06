"""An OpenDSS engine of our own, apart from any that the calling program uses."""

from __future__ import annotations

import locale
import os
import re
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridlang.grammar.diagnostics import Span, error

Engine = Any
Phasors = NDArray[np.complex128]

# OpenDSS's usual tolerance, 1e-4, leaves more noise in a voltage than a good fit has error.
SOLVER_OPTIONS = "set tolerance=1e-9 maxiterations=200"

_starting = threading.Lock()
_idle: list[Engine] = []


class Command(NamedTuple):
    text: str
    span: Span | None = None


def new_engine() -> Engine:
    directory = os.getcwd()
    with _starting:
        # Loading OpenDSS sets the whole process's locale, which trips other libraries.
        own_locale = locale.setlocale(locale.LC_ALL)
        import opendssdirect as dss

        locale.setlocale(locale.LC_ALL, own_locale)

        # A new context moves the process to the folder in which OpenDSS was first loaded. The
        # setting that prevents it is shared by all contexts, so it is put back afterwards.
        allowed = dss.Basic.AllowChangeDir()
        dss.Basic.AllowChangeDir(False)
        try:
            return dss.NewContext()
        finally:
            dss.Basic.AllowChangeDir(allowed)
            if os.getcwd() != directory:
                os.chdir(directory)


def take_engine() -> Engine:
    """An empty engine, to `give_back`: OpenDSSDirect.py never frees one, so they are used again."""
    try:
        engine = _idle.pop()
    except IndexError:
        engine = new_engine()
    # Of the options that a feeder may set, only this one outlasts `clear`.
    run(engine, [Command("clear"), Command("set defaultbasefrequency=60")])
    return engine


def give_back(engine: Engine) -> None:
    _idle.append(engine)


@contextmanager
def borrowed_engine() -> Iterator[Engine]:
    engine = take_engine()
    try:
        yield engine
    finally:
        give_back(engine)


def run(engine: Engine, commands: Iterable[Command]) -> None:
    from opendssdirect import DSSException

    for text, span in commands:
        try:
            engine.Text.Command(text)
        except DSSException as cause:
            if cause.args[0] == _CONTROLS_HUNT:
                message = "the feeder's regulator or capacitor controls do not settle"
                hint = "widen their bands, raise `Set MaxControlIter`, or `Set ControlMode=off`"
                raise error("feeder-diverges", message, span, hint) from None
            message = f"OpenDSS refuses `{_shortened(text)}`: {_reason(cause.args[-1])}"
            hint = "mend this line; the feeder must compile in OpenDSS"
            raise error("bad-feeder", message, span, hint) from None


_CONTROLS_HUNT = 485


def _shortened(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def _reason(message: str) -> str:
    message = re.sub(r"Error \d+ Reported From OpenDSS Intrinsic Function:", "", message)
    return " ".join(message.split())[:300]


def phasors(pairs: Any) -> Phasors:
    return np.array(pairs, float).view(complex)


@cache
def _catalogue() -> Engine:
    engine = new_engine()
    engine.Text.Command("new circuit.catalogue")
    return engine


@cache
def command_names() -> tuple[str, ...]:
    executive = _catalogue().Executive
    return tuple(executive.Command(at + 1).lower() for at in range(executive.NumCommands()))


@cache
def option_names() -> tuple[str, ...]:
    executive = _catalogue().Executive
    return tuple(executive.Option(at + 1).lower() for at in range(executive.NumOptions()))


@cache
def property_names(kind: str) -> tuple[str, ...]:
    """A class's properties, in the order in which values without a name fill them."""
    from opendssdirect import DSSException

    engine = _catalogue()
    with _starting:
        # A control complains that it has nothing to control, but is made all the same.
        with suppress(DSSException):
            engine.Text.Command(f"new {kind}.example")
        return tuple(name.lower() for name in engine.Element.AllPropertyNames())
