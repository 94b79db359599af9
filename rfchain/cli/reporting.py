"""How errors and warnings reach the terminal."""

import codecs
import io
import sys
import warnings
from collections.abc import Iterable
from typing import Any

import click

from rfchain.errors import RFChainError, RFChainWarning

_IN_ASCII = dict(zip("─│├└−·…’µμ", "-|+`-*.'uu", strict=True)) | {"Ω": "ohm", "°": "deg", "±": "+-"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return "".join(_IN_ASCII.get(c, "?") for c in error.object[error.start : error.end]), error.end


class ReportingGroup(click.Group):
    """Shows each warning once, and an `RFChainError` with exit status 2 and no traceback."""

    def invoke(self, ctx: click.Context) -> Any:
        codecs.register_error("rfchain", _spell_out)
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="rfchain")
        shown: set[str] = set()

        def show(message: Warning | str, *_: Any, **__: Any) -> None:
            if str(message) not in shown:
                shown.add(str(message))
                _tell("warning", "yellow", str(message))

        with warnings.catch_warnings():
            warnings.simplefilter("always", RFChainWarning)
            warnings.showwarning = show
            try:
                return super().invoke(ctx)
            except RFChainError as error:
                _tell("error", "red", str(error))
                ctx.exit(2)


def _tell(kind: str, colour: str, message: str) -> None:
    click.echo(f"{click.style(kind + ':', fg=colour, bold=True)} {_printable(message)}", err=True)


def say(lines: Iterable[str]) -> None:
    click.echo(_printable("\n".join(lines)))


def say_written(paths: Iterable[object]) -> None:
    for path in paths:
        say([f"wrote {path}"])


def _printable(text: str) -> str:
    """Without control characters, by which a title could steer the terminal."""
    return text.translate({code: " " for code in (*range(32), *range(127, 160)) if code != 10})
