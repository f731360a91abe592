"""How horizons, leads and shares are written, on the page and in the terminal."""

from windfan.evaluation.report.summary import Json
from windfan.text import counted


def title(horizon: Json) -> str:
    kind = horizon["of"].removesuffix("s")
    scored = sum(row["count"] > 0 for row in horizon[f"by_{kind}"])
    return f"{horizon['horizon']}, {counted(scored, kind)}"


def lead_name(minutes: int) -> str:
    return f"{minutes} min" if minutes < 60 or minutes % 30 else f"{minutes / 60:g} h"


def percent(share: float | None, decimals: int) -> str:
    return "-" if share is None else f"{100 * share:z.{decimals}f}"
