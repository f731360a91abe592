"""Whether a file holds SCADA records, weather runs or schedules, for commands that are not told."""

from pathlib import Path
from typing import Literal

from windfan.config.files import NwpFile, ScadaFile
from windfan.files.columns.roles import recogniser
from windfan.files.columns.vocabulary import LIMIT_COLUMNS, NWP, SCADA, SCHEDULES, Vocabulary
from windfan.files.formats.detection import read_tables
from windfan.files.formats.headings import Heading
from windfan.files.inputs.grib import is_grib

Kind = Literal["scada", "nwp", "schedules"]


def kind_of(path: Path, scada_hints: ScadaFile, nwp_hints: NwpFile) -> Kind:
    """A schedule has a start, an end and no measurement; weather has the time at which it was issued."""
    if is_grib(path):
        return "nwp"
    known = [recogniser(SCADA, scada_hints), recogniser(NWP, nwp_hints)]
    encoding = scada_hints.encoding or nwp_hints.encoding
    headings = next(read_tables(path, lambda heading: any(knows(heading) for knows in known), encoding)).headings
    keys = {heading.key for heading in headings}

    def names(vocabulary: Vocabulary) -> set[str]:
        return {match.name for heading in headings if (match := vocabulary.match(heading))}

    is_limit = not names(SCHEDULES).isdisjoint(LIMIT_COLUMNS)
    if is_limit and {"start", "end"} <= names(SCHEDULES) and "power_mw" not in names(SCADA):
        return "schedules"
    hinted = {Heading.parse(text).key for text in nwp_hints.columns.get("issued_at", ())}
    return "nwp" if "issued_at" in names(NWP) or keys & {"validtime", *hinted} else "scada"
