"""Which of a table's columns is which canonical column."""

from collections import defaultdict

from windfan.config.files import FileHints
from windfan.errors import InputError
from windfan.files.columns.vocabulary import Match, Vocabulary, suits
from windfan.files.formats.headings import Heading, folded
from windfan.files.formats.table import Recogniser, Table
from windfan.text import listed, nearest, quoted

Roles = dict[str, list[int]]
"""For each canonical name, the places of the columns that make it up: one, unless the settings list more."""

_ANY_WILL_DO = ("farm", "provider", "wind_speed", "wind_direction", "temperature", "reason")


def recogniser(vocabulary: Vocabulary, hints: FileHints) -> Recogniser:
    hinted = {_spelling(text) for texts in hints.columns.values() for text in texts}
    return lambda heading: _spelling(heading.text) in hinted or vocabulary.match(heading) is not None


def assign_roles(table: Table, vocabulary: Vocabulary, hints: FileHints) -> Roles:
    """The settings' choices first, then the best known name for each of the rest."""
    roles = {name: _hinted(table, name, texts) for name, texts in hints.columns.items()}
    taken = {place for places in roles.values() for place in places}
    candidates: dict[str, list[tuple[Match, int]]] = defaultdict(list)
    for place, heading in enumerate(table.headings):
        if place not in taken and (match := vocabulary.match(heading)) and match.name not in roles:
            candidates[match.name].append((match, place))
    for name, found in candidates.items():
        found.sort(key=lambda candidate: _preference(table, *candidate))
        rivals = [place for match, place in found if _preference(table, match, place) == _preference(table, *found[0])]
        roles[name] = rivals[:1]
        if name == "wind_speed" and len(rivals) > 1 and "wind_speed_2" not in {*roles, *candidates}:
            roles["wind_speed_2"] = rivals[1:2]
        elif name not in _ANY_WILL_DO and any(not table.columns[p].equals(table.columns[rivals[0]]) for p in rivals):
            texts = [table.headings[place].text for place in rivals]
            advice = f"Choose with columns = {{ {name} = {quoted(texts[0])} }}"
            raise InputError(
                f"{table.source}: {listed(texts)} could each be {name}. "
                f"{advice if len(set(texts)) > 1 else 'Give them different names'}."
            )
    return {name: places for name, places in roles.items() if places}


def _preference(table: Table, match: Match, place: int) -> tuple[bool, bool, int, int, bool]:
    """Lower is better: a column with values, power before energy, the surer name, the higher sensor, UTC."""
    heading, column = table.headings[place], table.columns[place]
    is_energy = bool(heading.unit and heading.unit.is_energy)
    return column.null_count == len(column), is_energy, match.rank, -match.height_m, "utc" not in heading.key


def _hinted(table: Table, name: str, texts: tuple[str, ...]) -> list[int]:
    spellings = [_spelling(heading.text) for heading in table.headings]
    places = []
    for text in filter(None, texts):
        key = Heading.parse(text).key
        found = [place for place, spelling in enumerate(spellings) if spelling == _spelling(text)]
        found = found or [place for place, heading in enumerate(table.headings) if key and heading.key == key]
        if not found and name in spellings:  # a canonical file beside the exports that the settings describe
            return [spellings.index(name)]
        if not found:
            close = nearest(text, (heading.text for heading in table.headings))
            advice = f"Did you mean {quoted(close)}?" if close else f"It has {listed(h.text for h in table.headings)}."
            raise InputError(
                f"{table.source}: has no column {quoted(text)}, which the settings give for {name}. {advice}"
            )
        if len(found) > 1:
            raise InputError(
                f"{table.source}: {len(found)} columns are named {quoted(text)}. Give them different names."
            )
        if not suits(heading := table.headings[found[0]], name) and heading.unit:
            raise InputError(f"{table.source}: column {quoted(text)} is in {heading.unit.name}, so it cannot be {name}")
        places += found
    return places


def _spelling(text: str) -> str:
    return " ".join(folded(text).split())
