"""What the scores come to, in plain words."""

from windfan.evaluation.report.summary import Json
from windfan.evaluation.report.wording import lead_name, percent

# Mean distance between the quantiles' levels and the shares of outcomes under them. Sampling alone leaves about one
# point in a year of one farm's forecasts.
RELIABLE = 0.02
ROUGHLY_RELIABLE = 0.05


def verdict(horizon: Json) -> list[str]:
    """The conclusion first, then its grounds."""
    overall = horizon["overall"]
    if not overall["count"]:
        return ["Nothing could be scored: there is no forecast with a usable measurement of its interval."]
    error = (
        f"The forecast is off by {percent(overall['mae'], 1)} % of capacity on average "
        f"(RMSE {percent(overall['rmse'], 1)} %), over {overall['count']:,} forecasts "
        f"from {horizon['first_day']} to {horizon['last_day']}."
    )
    sentences = [_conclusion(horizon), error, _gains(overall), _weak_leads(horizon), _reliability(horizon)]
    return [sentence for sentence in sentences if sentence]


def _conclusion(horizon: Json) -> str:
    skills = {name: horizon["overall"][f"skill_over_{name}"] for name in ("persistence", "climatology")}
    if None in skills.values():
        return "There is nothing to compare with: power never changed, or none was measured before the forecasts."
    if worse := [name for name, skill in skills.items() if skill <= 0]:
        return f"No better than {' or '.join(worse)}."
    if horizon["confidence"] is None:
        return "Better than persistence and climatology, but over too few days to be sure."
    lowest = {name: horizon["confidence"]["intervals"][f"skill_over_{name}"][0] for name in skills}
    if doubtful := [name for name, skill in lowest.items() if skill is None or skill <= 0]:
        return f"Better than persistence and climatology, but the gain over {' and '.join(doubtful)} may be chance."
    return "Clearly better than persistence and climatology."


def _gains(overall: Json) -> str:
    references = {"persistence": "persistence", "climatology": "climatology", "new_reference": "their best blend"}
    gains = [
        f"{percent(abs(skill), 0)} % {'lower' if skill >= 0 else 'higher'} than that of {words}"
        for name, words in references.items()
        if (skill := overall[f"skill_over_{name}"]) is not None
    ]
    return f"Its RMSE is {', '.join(gains)}." if gains else ""


def _weak_leads(horizon: Json) -> str:
    weak = [row["lead_minutes"] for row in horizon["by_lead"] if (row["skill_over_persistence"] or 0) < 0]
    if not 0 < len(weak) < len(horizon["by_lead"]):
        return ""
    span = lead_name(weak[0]) if len(weak) == 1 else f"between {lead_name(weak[0])} and {lead_name(weak[-1])}"
    return f"Persistence is better at {len(weak)} of {len(horizon['by_lead'])} leads ({span})."


def _reliability(horizon: Json) -> str:
    levels, overall = horizon["levels"], horizon["overall"]
    if len(levels) < 2:
        return ""
    distance = overall["miscalibration"]
    grade = "reliable" if distance <= RELIABLE else "roughly reliable" if distance <= ROUGHLY_RELIABLE else "unreliable"
    return (
        f"The quantiles are {grade}: their levels are out by {percent(distance, 1)} points on average, and the "
        f"{percent(levels[-1] - levels[0], 0)} % interval held {percent(overall['coverage'], 0)} % of outcomes."
    )
