"""The scores as a table for the terminal."""

from windfan.evaluation.report.summary import Json
from windfan.evaluation.report.wording import lead_name, percent

LEADS_SHOWN = 8
_COLUMNS = {
    "bias": "bias",
    "MAE": "mae",
    "RMSE": "rmse",
    "persistence": "persistence_rmse",
    "climatology": "climatology_rmse",
    "pinball": "pinball",
    "coverage": "coverage",
}


def score_table(horizon: Json) -> str:
    """Empty if nothing was scored."""
    if not horizon["by_lead"]:
        return ""
    columns = {title: name for title, name in _COLUMNS.items() if horizon["overall"].get(name) is not None}
    named = [(lead_name(row["lead_minutes"]), row) for row in _some(horizon["by_lead"])] + [("all", horizon["overall"])]
    lines = [
        ["lead", *columns],
        *([lead, *(percent(row[name], 2) for name in columns.values())] for lead, row in named),
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    table = ["  ".join(map(str.rjust, line, widths)) for line in lines]
    return "\n".join([*table, "In % of capacity. Persistence and climatology are those references' RMSE."])


def _some(rows: list[Json]) -> list[Json]:
    """Errors grow fastest at first, so the early leads are shown more closely."""
    if len(rows) <= LEADS_SHOWN:
        return rows
    parts = (0, 1 / 24, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 3 / 4, 1)
    return [rows[index] for index in sorted({max(round(len(rows) * part) - 1, 0) for part in parts})]
