import math

import numpy as np
import pytest
import yaml
from file_edits import results_of_edits
from hypothesis import given, settings
from hypothesis import strategies as st

from robot_tracking.errors import InputError
from robot_tracking.settings.yaml_text import (
    MOST_YAML_BYTES,
    MOST_YAML_DEPTH,
    MOST_YAML_VALUES,
    dump_yaml,
    parse_value,
    read_yaml,
)

SCENARIO = """\
robot:
  xacro_args: {dof: 7}
  start: &start [0, 1e-3]
path.size:\t0.3\t# metres
path: {<<: {plane: xy, period: 2}, plane: "xz"}
ik.rows: [*start]
"""


def read(folder, text):
    (folder / "a.yaml").write_text(text, encoding="utf-8")
    return read_yaml(folder / "a.yaml")


def test_nested_and_dotted_keys_come_flat_with_their_lines(tmp_path):
    assert read(tmp_path, SCENARIO) == {
        "robot.xacro_args.dof": (7, 2),
        "robot.start": ([0, 0.001], 3),
        "path.size": (0.3, 4),
        "path.plane": ("xz", 5),
        "path.period": (2, 5),
        "ik.rows": ([[0, 0.001]], 6),
    }
    assert read(tmp_path, "---\n# nothing\n") == {}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1e-3", 0.001),
        ("-.5", -0.5),
        ("010", 10),
        ("1:30", "1:30"),
        ("[x, y, n]", ["x", "y", "n"]),
        ("2024-01-02", "2024-01-02"),
        ("On", True),
        ("no", False),
        ("'7'", "7"),
        ("-.inf", -math.inf),
        ("null", None),
    ],
)
def test_a_value_means_what_it_looks_like(tmp_path, text, value):
    for found in (parse_value(text, "key"), read(tmp_path, f"key: {text}")["key"][0]):
        assert found == value and type(found) is type(value)


def test_a_file_name_on_the_command_line_stays_whole():
    assert parse_value("*lap #2: new.csv", "path.file") == "*lap #2: new.csv"
    with pytest.raises(InputError, match="^robot.start: broken YAML"):
        parse_value("[0, 1", "robot.start")


REFUSED = {
    "line 3: laps is set twice, on lines 1 and 3": "laps: 1\nb: 2\nlaps: 3",
    "path.size is set twice, on lines 2 and 3": "path:\n  size: 1\npath.size: 2",
    "line 2: YAML can't be indented with tabs": "a:\n\tb: 1",
    "brackets opened on line 1": "a: [1, 2\nb: 3",
    "expected keys and values": "- 1",
    "line 3: a second document": "a: 1\n---\nb: 2",
    "the tag 'python/object/apply:print' is not read": "a: !!python/object/apply:print [1]",
    "larger than the limit of 8 MB": "#" * (MOST_YAML_BYTES + 1),
    f"deeper than the limit of {MOST_YAML_DEPTH}": "a: " + "[" * 5000,
    "nest deeper": "a: &a [*a]",
    f"limit of {MOST_YAML_VALUES}": "a0: &a0 [1]\n"
    + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(9)),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_or_runaway_file_is_refused_with_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, REFUSED[cause])


def test_a_legacy_code_page_matters_only_in_a_value(tmp_path):
    (tmp_path / "a.yaml").write_bytes("a: 1 # größe".encode("cp1252"))
    assert read_yaml(tmp_path / "a.yaml") == {"a": (1, 1)}
    (tmp_path / "a.yaml").write_bytes("a: größe".encode("cp1252"))
    with pytest.raises(InputError, match="line 1: .* unknown encoding"):
        read_yaml(tmp_path / "a.yaml")


def test_a_dump_is_nested_and_reads_alike_in_plain_pyyaml():
    text = dump_yaml({"path.size": np.array([0.1, 1e-7]), "path.file": "1e3", "laps": np.int64(2)})
    assert "  size: [0.1, 1.0e-07]\n" in text
    assert yaml.safe_load(text) == {"path": {"size": [0.1, 1e-7], "file": "1e3"}, "laps": 2}


SCALARS = (
    st.floats(allow_nan=False)
    | st.integers(-(10**9), 10**9)
    | st.booleans()
    | st.text("ab01e.-:#'\"[, \t\n\xa0é\\", max_size=150)
    | st.sampled_from(["on", "010", "1e3", ".NAN", "~", "nuLL", "<<", None])
)


@settings(derandomize=True, deadline=None, database=None)
@given(st.dictionaries(st.sampled_from(["a", "a.b", "c.d", "c.e.f"]), SCALARS | st.lists(SCALARS)))
def test_a_dump_reads_back_exactly(tmp_path_factory, values):
    found = read(tmp_path_factory.getbasetemp(), dump_yaml(values))
    assert {key: repr(value) for key, (value, _) in found.items()} == {
        key: repr(value) for key, value in values.items()
    }


def test_random_edits_give_keys_or_a_refusal(tmp_path):
    for found in results_of_edits(read_yaml, tmp_path / "a.yaml", SCENARIO.encode(), 600):
        assert all(isinstance(key, str) and line >= 1 for key, (_, line) in found.items())
