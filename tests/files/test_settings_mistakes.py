import pytest

from windfan.config import load_settings
from windfan.errors import InputError

GOOD = """\
[defaults]
scada_step = "10min"

[[farm]]
id = "Château"
capacity_mw = 42.0

[[farm]]
id = "south"
capacity_mw = 8
"""


def load(tmp_path, content):
    path = tmp_path / "windfan.toml"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_settings(path)


@pytest.mark.parametrize(
    "content",
    [
        GOOD.encode("utf-8-sig"),
        GOOD.encode("utf-16"),
        GOOD.encode("utf-16-le"),
        GOOD.replace("\n", "\r\n"),
        GOOD.replace("\n", "\r"),
        GOOD.replace(" =", "\u00a0="),
        GOOD.replace("â", "a\u0302"),
        f"```toml\n{GOOD}```\n",
        "# Höhe\n".encode("cp1252") + GOOD.encode(),
    ],
    ids=range(9),
)
def test_settings_as_people_save_them_mean_the_same(tmp_path, content):
    farms = load(tmp_path, content).farm
    assert [(farm.id, farm.capacity_mw, farm.scada_step) for farm in farms] == [("Château", 42, 600), ("south", 8, 600)]


@pytest.mark.parametrize(
    ("content", "line", "words"),
    [
        (GOOD.replace("capacity_mw = 8", "capacity = 8"), 10, 'Did you mean "capacity_mw"?'),
        (GOOD.replace("scada_step", "scada_stp"), 2, 'of [defaults]. Did you mean "scada_step"?'),
        (GOOD.replace("[defaults]", "[default]"), 1, 'Did you mean "defaults"?'),
        (GOOD + "[scada_file]\ntimezon = 'UTC'", 12, 'Did you mean "timezone"?'),
        (GOOD + "[farm.checks]\nzzz = 1", 12, '"zzz" is not a setting of [farm.checks]'),
        (GOOD + "[defaults.checks]\nzzz = 1", 12, '"zzz" is not a setting of [defaults.checks]'),
        (GOOD + "date_order = 'dmy'", 11, "It belongs in [scada_file] or [nwp_file]"),
        (GOOD + "[scada_file]\ntimezone = 'Europe/Berln'", 12, 'did you mean "Europe/Berlin"?'),
        (GOOD + "[scada_file]\ncolumns = { power = 'P' }", 12, 'did you mean "power_mw"?'),
        (GOOD + "[scada_file]\npower_unit = 'kw'", 12, 'Did you mean "kW"?'),
        (GOOD + "[scada_file]\nencoding = 'zip'", 12, "not a text encoding"),
        (GOOD + "methods = ['sample']", 11, 'Did you mean "samples"?'),
        (GOOD + "turbine_curve = [[1], [2, 3], [4, 5]]", 11, "has an entry with too few values"),
        (GOOD + "quantiles = []", 11, "has a list of 0 values, but takes at least 1"),
        (GOOD + "model.terms = 3", 11, "terms in [farm.model]: must be a preset's name or a list"),
        (GOOD + "hold_late = '1h'", 11, 'must be at least "2h"'),
        (GOOD + "latitude = 91", 11, "latitude in [[farm]] must be at most 90"),
        (GOOD + "neighbours = ['x']".replace("'", '"'), 11, 'names the farm "x"'),
        (GOOD.replace('"Château"', '"south"'), 9, '2 [[farm]] tables are named "south"'),
        (GOOD.replace("capacity_mw = 8", ""), 8, "[[farm]] needs capacity_mw"),
        (GOOD.replace("= 8", '= "8 MW"'), 10, "must be a number"),
        (GOOD.replace("= 8", "= nan"), 10, "finite"),
        (GOOD.replace("= 8", "= 8,2"), 10, "decimals with a point"),
        (GOOD.replace('"10min"', "10min"), 2, "need quotes"),
        (GOOD.replace('"10min"', "10"), 2, "needs a unit"),
        (GOOD.replace('"10min"', '"7min"'), 2, "scada_step in [defaults]: must be whole minutes"),
        (GOOD.replace('"south"', "“south”"), 9, "straight quotes"),
        (GOOD + '[data]\nscada = "C:\\Users\\scada.csv"', 12, "single quotes"),
        (GOOD + "capacity_mw = 9\n", 11, "set twice"),
        (GOOD.encode("cp1252"), 5, "Save the file as UTF-8"),
        ('[farm]\nid = "a"\ncapacity_mw = 1', 1, "double brackets"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_mistake_is_named_with_its_line_and_cause(tmp_path, content, line, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, content)
    assert f"windfan.toml, line {line}: " in str(refusal.value)
    assert words in str(refusal.value)
    assert "\n" not in str(refusal.value)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "there is no farm"),
        ("a = " + "[" * 100_000, "nested"),
        ("a = " + "[" * 40 + "]" * 40, "nested"),
        ("a" + ".a" * 100_000 + " = 1", "nested"),
        ("#" * 5_000_000, "limit"),
        ("a = " + "9" * 5000, "not valid TOML"),
    ],
    ids=range(6),
)
def test_settings_that_are_empty_or_past_a_limit_are_refused(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, content)


def test_a_missing_settings_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.toml: cannot be read: No such file"):
        load_settings(tmp_path / "absent.toml")
