import numpy as np
import pytest
from file_edits import results_of_edits
from polylines import distances

from robot_tracking.errors import InputError
from robot_tracking.io.path_files.gcode import MOST_LINES
from robot_tracking.io.path_files.waypoint_file import MOST_GCODE_BYTES, read_waypoints
from robot_tracking.io.path_files.waypoints import MOST_WAYPOINTS, FileOptions

START = "G21 G90/G0 X0 Y0 Z0/"
ELL = [[10, 0, 3], [35.4, 0, 3], [35.4, 25.4, 3]]


def read(folder, program, name="a.nc", **options):
    (folder / name).write_text(program.replace("/", "\n"), encoding="utf-8")
    return read_waypoints(folder / name, FileOptions(**options))


@pytest.mark.parametrize(
    "program",
    [
        "G21/G90/Z3/G0 X10 Y0/G1 X35.4 F1524/G1 Y25.4",
        "%/O1001 (a (nested) remark)/N10 g21g90g17 G40 G49 G80/"
        "N20 G00Z3./X10Y0/G01X35.4F1524/Y25.4/M30/%",
        "G21/G0 X10 Y0 Z3/G20 G91/G1 X1 F60 ; inches/Y1",
        "G1 X10 Y0 Z3 F1524*71/X35.4/Y 25.4",
        "G21/G0 X10 Y0 Z3/G92 X0 Y5/G1 X25.4 F1524/G92.1/Y25.4",
        "G21/G0 X10 Y0 Z3/G93/G1 X35.4 F60/Y25.4 F60",
        "M201 X9000 Y9000/M117 G1 X5 (hi/G21/G1 Z3 F1524/G1 X10 Y0/G92 E0/"
        "G1 X35.4 E1/G10/G1 Y25.4 E2/M84 X Y",
    ],
)
def test_dialects_give_the_same_moves(tmp_path, program):
    for name in ("a.gcode", "a.txt"):
        waypoints = read(tmp_path, program, name)
        assert 1000 * waypoints.positions == pytest.approx(np.array(ELL))
        assert waypoints.speeds == pytest.approx([0.0254, 0.0254]) and waypoints.lines


def test_rapids_dwells_and_exact_stops_are_kept(tmp_path):
    program = "G21/G0 Z5/X1 Y1/G4 P0.5/G1 Z0 F60/G4 P250/G4 S2/X2/G61 X3/G64 X4/M0/G0 Z5"
    waypoints = read(tmp_path, program)
    assert 1000 * waypoints.positions[0] == pytest.approx([1, 1, 5])
    assert waypoints.speeds == pytest.approx([0.001] * 4 + [np.inf])
    assert waypoints.dwells == pytest.approx([0.5, 2.25, np.nan, 0, 0, np.nan], nan_ok=True)


def test_no_move_is_lost_while_an_axis_is_still_unplaced(tmp_path):
    positions = read(tmp_path, "G0 X1 Y1/X2/Z5/G1 Z0 F9").positions
    assert 1000 * positions == pytest.approx(np.array([[1, 1, 5], [2, 1, 5], [2, 1, 0]]))


@pytest.mark.parametrize(
    ("move", "middle"),
    [
        ("G17 G2 X20 I10", [10, 10, 0]),
        ("G17 G3 X20 R10", [10, -10, 0]),
        ("G18 G2 X20 I10", [10, 0, -10]),
        ("G19 G2 Y20 J10", [0, 10, 10]),
        ("G2 I10", [20, 0, 0]),
        ("G2 X10 Y10 R-10", [-10 / 2**0.5, 10 + 10 / 2**0.5, 0]),
        ("G3 Z6 I10 P3", [20, 0, 3]),
    ],
)
def test_an_arc_turns_the_way_that_the_standard_says(tmp_path, move, middle):
    positions = read(tmp_path, f"{START}{move} F100").positions
    assert distances([np.divide(middle, 1000)], positions)[0] < 5.1e-6


@pytest.mark.parametrize("seed", range(30))
def test_random_helices_are_followed_within_the_chord_error(tmp_path, seed):
    random = np.random.default_rng(seed)
    plane, (first, second, normal) = [(17, (0, 1, 2)), (18, (2, 0, 1)), (19, (1, 2, 0))][seed % 3]
    centre, radius, rise = random.uniform(-5, 5, 3), random.uniform(0.1, 3), random.uniform(-1, 1)
    sweep = random.uniform(0.1, 6.2) * random.choice([-1, 1])
    angles, true = random.uniform(0, 7) + np.linspace(0, sweep, 200), np.tile(centre, (200, 1))
    true[:, first] += radius * np.cos(angles)
    true[:, second] += radius * np.sin(angles)
    true[:, normal] += np.linspace(0, rise, 200)
    inches, relative, form = random.integers(2), random.integers(2), random.integers(3)

    def words(letters, numbers, axes=(0, 1, 2)):
        return " ".join(f"{letters[axis]}{numbers[axis]:.9f}" for axis in axes)

    place = [
        f"R{radius if abs(sweep) < np.pi else -radius:.9f}",
        words("IJK", centre - true[0], (first, second)),
        "G90.1 " + words("IJK", centre, (first, second)),
    ][form]
    end = words("XYZ", true[-1] - relative * true[0])
    program = f"G{21 - inches} G{plane}/G0 {words('XYZ', true[0])}/G{90 + relative} F50/"
    waypoints = read(tmp_path, f"{program}G{2 + (sweep > 0)} {end} {place}", tolerance=2e-4)
    true *= 0.0254 if inches else 0.001
    assert waypoints.positions[[0, -1]] == pytest.approx(true[[0, -1]], abs=1e-9)
    assert distances(true, waypoints.positions).max() <= waypoints.chord_error == 1e-5
    assert distances(waypoints.positions, true).max() <= 1e-5


def test_what_is_passed_over_is_named(tmp_path):
    program = "T1 M6/G54/S900 M3/M8/G43 H1/M104 S200/G0 X0 Y0/G1 X1/M30/G0 X9"
    waypoints = read(tmp_path, program)
    notes = " ".join(waypoints.notes)
    for words in ("spindle", "M3", "M8", "M6", "G54", "G43", "M104", "as mm", "no feed", "line 10"):
        assert words in notes
    assert len(waypoints.positions) == 2


def test_homing_is_passed_over_only_when_the_user_says_so(tmp_path):
    program = "G21/G28 G91 Z0/G90/G0 X1 Y1 Z1/G1 X2 F9/G53 G0 Z0/G28 X0 Y0"
    with pytest.raises(InputError, match=r"line 6: G53 .*path.ignore:=\[G28,G53\]"):
        read(tmp_path, program, ignore=("G28",))
    waypoints = read(tmp_path, program, ignore=("G28", "G53"))
    assert 1000 * waypoints.positions == pytest.approx(np.array([[1, 1, 1], [2, 1, 1]]))
    assert "path.ignore (G28, G53)" in waypoints.notes[0]


REFUSED = {
    "G28": "G28 moves to the machine's home",
    "G81 X1 Z-1 R1": "G81 is a canned cycle",
    "G41 D1": "cutter's radius",
    "G38.2 Z-5": "probes",
    "G68 R30": "changes the coordinates",
    "G10 L2 P1 X5": "changes the coordinates",
    "G55": "another work offset",
    "T2 M6": "changes the tool",
    "M98 P100": "calls or repeats",
    "G12 I5": "G12 is not known",
    "X2 A30": "A moves an axis other than",
    "X#1": "has a parameter",
    "o100 sub": "subroutine",
    "X1,5": "is not G-code",
    "PEN_UP": "is not G-code",
    "$H": "is not G-code",
    "X1e-05": "has an exponent",
    "X2 X3": "X is given twice",
    "G0 G1 X2": "exclude each other",
    "X2 R1": "R has no meaning",
    "G80 X2": "has no move to belong to",
    "X2 F0": "the feed is not above 0",
    "X99999999999": "out of range",
    "G2 X5": "needs either R, or I and J",
    "G2 X5 I2 K1": "needs either R, or I and J",
    "G2 X9 I1": "begins 1 mm from its centre, and ends 7 mm",
    "G2 X9 R1": "too far for a radius",
    "G2 X1 R1": "ends where it begins",
    "G2 I1000 P5000": f"limit of {MOST_WAYPOINTS}",
}


@pytest.mark.parametrize("line", REFUSED)
def test_what_would_move_the_tool_otherwise_is_refused_by_line(tmp_path, line):
    with pytest.raises(InputError, match=f"^path.file: .*a.nc, line 4: .*{REFUSED[line]}"):
        read(tmp_path, f"{START}G1 X1 F100/{line}/G1 X7")


def test_a_program_past_a_limit_is_refused_before_it_is_parsed(tmp_path):
    for program, limit in (("/" * (MOST_LINES + 1), MOST_LINES), (" " * MOST_GCODE_BYTES, "10 MB")):
        with pytest.raises(InputError, match=f"limit of {limit}"):
            read(tmp_path, "G81/" + program)


@pytest.mark.filterwarnings("error")
def test_random_edits_give_sound_waypoints_or_a_refusal(tmp_path):
    program = f"{START}M3 S9 (on)/G1 X5 F90/G2 X9 R2/G18 G3 X7 I-1 P2/G4 P1/G91 G93 G1 Y1 F3/G92 X0"
    data = program.replace("/", "\n").encode()
    for found in results_of_edits(read_waypoints, tmp_path / "a.nc", data, 500):
        assert (np.linalg.norm(np.diff(found.positions, axis=0), axis=1) > 0).all()
        assert found.speeds is None or not (found.speeds <= 0).any()
        assert found.dwells is None or not (found.dwells < 0).any()
