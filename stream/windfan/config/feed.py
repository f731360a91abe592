"""Settings of `windfan feed`."""

from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, HttpUrl

from windfan.config.section import Duration, File, Identifier, Section, as_list
from windfan.times import HOUR, MINUTE


class OpenMeteoSettings(Section):
    models: Annotated[tuple[Identifier, ...], Field(min_length=1), BeforeValidator(as_list)] = ("best_match",)
    """Each is a weather provider of its own."""
    every: Duration = Field(HOUR, ge=5 * MINUTE)
    url: HttpUrl | None = None
    """Of a server of your own; by default, Open-Meteo's."""


class FeedSettings(Section):
    folder: File | None = None
    settle: Duration = 5
    """How long a file must stay unchanged before it is read."""
    ledger: File | None = None
    """Where the feed notes what it has published; by default, beside the settings."""
    open_meteo: OpenMeteoSettings | None = None

    def ledger_beside(self, config: Path) -> Path:
        return self.ledger or config.with_suffix(".feed.sqlite")
