"""Warnings, and what the readers took files to mean."""

import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress


def print_notes(notes: Mapping[str, list[tuple[str, str]]]) -> None:
    for source, readings in notes.items():
        width = max(len(subject) for subject, _ in readings)
        print(source, *(f"  {subject:{width}}  {reading}" for subject, reading in readings), "", sep="\n")


def print_warning(warning: str) -> None:
    with suppress(AttributeError, OSError):  # standard output may be closed
        sys.stdout.flush()
    print(f"windfan: {warning}", file=sys.stderr)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print_warning(warning)
