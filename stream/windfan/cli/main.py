"""The `windfan` command: finds the subcommands, and turns errors into an exit status."""

import errno
import os
import pkgutil
import sys
from importlib import import_module

import typer

from windfan.cli import commands
from windfan.cli.output.notices import print_warning
from windfan.errors import InputError, ServiceError

_UNWRITABLE = (errno.EACCES, errno.EISDIR, errno.EROFS, errno.ENOSPC)
"""The user can mend these without a traceback, say by closing the spreadsheet that holds flags.csv."""


def application() -> typer.Typer:
    """Each module of `commands` has a function, or a group of commands, that is named like the module."""
    app = typer.Typer(
        help="Quantile forecasts of wind power, and flags on bad measurements, from SCADA and weather streams.",
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,  # they print local variables, which may hold passwords
    )
    app.callback()(lambda: None)
    for module in pkgutil.iter_modules(commands.__path__):
        command = getattr(import_module(f"{commands.__name__}.{module.name}"), module.name)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=module.name)
        else:
            app.command(module.name)(command)
    return app


def main() -> None:
    # The matrices are small, so threads cost more than they give, and their number would change the rounding.
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    try:
        application()(prog_name="windfan")
    except (InputError, ServiceError) as error:
        print_warning(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except OSError as error:
        if error.errno not in _UNWRITABLE:
            raise
        print_warning(str(error))
        sys.exit(1)
