"""What the words around a column of times say of its clock: in its heading, below it, and above the header."""

import re
from datetime import tzinfo

from windfan.files.columns.cells import plain
from windfan.files.columns.vocabulary import START_OF_INTERVAL
from windfan.files.formats.table import Table
from windfan.zones import parse_zone

_AREAS = "Africa|America|Antarctica|Arctic|Asia|Atlantic|Australia|Europe|Indian|Pacific"
_NORTH_AMERICAN = "(?:US|Canada)/(?:Atlantic|Eastern|Central|Mountain|Pacific|Alaska|Arizona|Hawaii|Newfoundland)"
_ZONE = re.compile(
    rf"(?<![a-z])(?:(?:{_AREAS})/[\w/-]+|{_NORTH_AMERICAN}"
    r"|(?:Etc/)?(?:utc|gmt)(?: ?[+-]\d\d?(?::?\d\d)?)?(?![a-z]))"
    r"|(?<=[(\[])[+-]\d\d:\d\d(?=[)\]])",
    re.IGNORECASE,
)
_RESPELLINGS = {
    r"(?i)(\(UTC\+00:00\) )?Coordinated Universal Time(?![+-])|(?<=zone)\W+(Z|Zulu)\W*$": " UTC",
    r"(?i)(?<=zone)[:=,;\s]+(?=[+-]\d\d:\d\d\W*$)": " UTC",
    # Windows names a zone by its winter offset, as in "(UTC+01:00) Amsterdam". That is no offset for the summer.
    r"(?<=[Zz]one)\W+(UTC|GMT)[+-]\d\d:\d\d\) [A-Z][a-z]{2}": " local ",
    r"(?i)(utc|gmt) ?([+-]) (?=[\d:.,]+ ?(h|hours?)? ?($|[)\]]))": r"\1\2",  # but not in "UTC - 10 min means"
    r"([+-]\d\d?)[.,](50?|30)\b": r"\1:30",
    r"([+-]\d\d?)[.,](75|45)\b": r"\1:45",
}
_SAYS_LOCAL = re.compile(
    r"(?i:lo[ck]al|(?<![a-z])(cet|cest|mez)(?![a-z])|^\W*time ?zone\W+\w)|\b([A-Z]{1,2}[SD]T|[EW]ET|MESZ)\b"
)
_ZONE_KEYS = {"timezone", "tz", "utcoffset", "zeitzone"}
_SAYS_LABEL = re.compile(r"time ?stamps?.{0,30}\b(beginning|start|end)\b", re.IGNORECASE)  # as Windographer does


def stated_zone(table: Table, place: int) -> tzinfo | None:
    """Raises ValueError for a name that is no zone."""
    for remark in _remarks(table, place):
        for pattern, replacement in _RESPELLINGS.items():
            remark = re.sub(pattern, replacement, remark)
        if said := _ZONE.search(remark):
            return parse_zone(said[0])
    return None


def is_local(table: Table, place: int) -> bool:
    """Whether the file speaks of a zone, without naming one that `stated_zone` can use."""
    has_zone_column = any(heading.key in _ZONE_KEYS for heading in table.headings)
    return has_zone_column or any(map(_SAYS_LOCAL.search, _remarks(table, place)))


def stated_label(table: Table, place: int) -> tuple[str, str] | None:
    """Which end of its interval a time names, and what says so."""
    if said := _SAYS_LABEL.search(table.preamble):
        return "end" if said[1].lower() == "end" else "start", "as the file says"
    if re.fullmatch(START_OF_INTERVAL, table.headings[place].key):
        return "start", "as the heading says"
    return None


def _remarks(table: Table, place: int) -> list[str]:
    heading = table.headings[place]
    above = re.findall(r"(?im)^.*time ?(?:zone|stamps?).*$", table.preamble)
    return [plain(text) for text in (" ".join([heading.text, *heading.remarks]), *above)]
