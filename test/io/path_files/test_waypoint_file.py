import numpy as np
import pinocchio as pin
import pytest
from file_edits import results_of_edits

from robot_tracking.errors import InputError
from robot_tracking.io.path_files.waypoint_file import MOST_WAYPOINT_BYTES, read_waypoints
from robot_tracking.io.path_files.waypoint_table import (
    MOST_LINE_LENGTH,
    MOST_TITLE_LINES,
)
from robot_tracking.io.path_files.waypoints import MOST_WAYPOINTS
from robot_tracking.paths.spline import WaypointShape

POSITIONS = np.array([[0.5, -0.25, 1.2], [1.4005, 0, 0.3]])
ROWS = "0.5,-0.25,1.2\n1.4005,0,0.3\n"
SAVED_AS = {
    "clean": "x,y,z\n" + ROWS,
    "no header": ROWS,
    "title": "Lap 3 of 5, cell 2\n\nX,Y,Z\n,,\n" + ROWS + "\n,,\n",
    "title and no header": "Glue bead\n" + ROWS,
    "numpy": "# x y z\n5e-01 -2.5e-01   1.2\n# halfway\n1.4005 0 .3",
    "comment on the columns": "x,y,z\n# x, y in the root frame\n" + ROWS,
    "decimal commas": "sep=;\nx;y;z;\n0,5;-0,25;1,200;\n1,4005;0;0,3;",
    "decimal commas and no header": "0,5\t\u22120,25\t1,2\n1,4005\t0\t0,3",
    "quoted": '"x","y","z"\n"0,5", "-0,25", "1,2"\n"1,4005","0","0,3"',
    "order and units": "Z (cm)\tx [mm]\ty_m\n120\t500\t-0.25\n30\t1400.5\t0",
    "units and spaces": "x [mm] y [mm] z [mm]\n500 -250 1200\n1400.5 0 300",
    "row of units": "n,x,y,z\n-,mm,mm,mm\n1,500,-250,1200\n2,1400.5,0,300",
    "thousands": "x/mm;y/mm;z/mm\n500;-250;1.200\n1.400,5;0;300",
    "other columns": ',pos_x,pos_y,pos_z,who,#force\n0,.5,-.25,1.2,"a,\nb",3\n1,1.4005,0,.3,c,4',
}


def read(folder, text, encoding="utf-8"):
    (folder / "a.csv").write_bytes(text.encode(encoding))
    return read_waypoints(folder / "a.csv")


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_gives_the_same_points_however_it_was_saved(tmp_path, way):
    for encoding, line_end in (("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")):
        waypoints = read(tmp_path, SAVED_AS[way].replace("\n", line_end), encoding)
        assert waypoints.positions == pytest.approx(POSITIONS)
        assert waypoints.rotations is None and waypoints.times is None


def test_angles_are_a_urdfs_and_quaternions_go_by_their_names(tmp_path):
    expected = pin.rpy.rpyToMatrix(*np.radians([10, 20, 30]))
    x, y, z, w = pin.Quaternion(expected).coeffs()
    for text in (
        "x,y,z,yaw [°],pitch [°],roll [°]\n0,0,0,0,0,0\n0,0,0,30,20,10",
        f"x,y,z,qw,qx,qy,qz\n0,0,0,1.01,0,0,0\n0,0,0,{w},{x},{y},{z}",
    ):
        rotations = read(tmp_path, text, "cp1252").rotations
        assert rotations == pytest.approx(np.array([np.eye(3), expected]))


def test_times_count_from_the_first_row_and_keep_every_digit(tmp_path):
    stamps = [1700000000123456789 + step for step in (0, 0, 10_000_001, 30_000_000)]
    rows = "".join(f"{t},{x},0,0\n" for t, x in zip(stamps, (0, 0, 1, 1), strict=True))
    waypoints = read(tmp_path, "time [ns],x,y,z\n" + rows)
    assert waypoints.times == pytest.approx([0, 0.010000001, 0.03], abs=1e-15)
    assert waypoints.positions[:, 0].tolist() == [0, 1, 1]


REFUSED = {
    "line 1: no waypoints": "x,y,z\n",
    "line 3: the path goes nowhere": "x,y,z\n1,2,3\n1,2,3",
    "line 2: y is 'nan'": "x,y,z\n0,nan,oops\n" + ROWS,
    "line 4: z is empty": "x,y,z\n" + ROWS + "1,2",
    "line 4: x is '#REF!'": "x,y,z\n" + ROWS + "#REF!,1,2",
    "line 1: '0,a,b' is neither a waypoint": "0,a,b\n" + ROWS,
    "line 1: 'j1,j2,j3' is neither": "j1,j2,j3\n" + ROWS,
    "line 1: 4 columns have no header": "0,1,2,3\n1,2,3,4",
    "line 2: 6 values stand under 3 columns": "x,y,z\n0,5,0,1,0,2\n0,6,0,1,0,2",
    "line 2: in 1,200, ',' may mark": "x\ty\tz\n0.5\t1,200\t0\n0\t0\t0",
    "line 1: there is no column z": "x,y\n0,0\n1,1",
    "there is no column qw": "x,y,z,qx,qy,qz\n0,0,0,0,0,0",
    "two columns give x": "x,y,z,X\n0,0,0,0",
    "both a quaternion and roll": "x,y,z,qx,qy,qz,qw,roll,pitch,yaw\n" + ROWS,
    "the column 'rx' is not known": "x,y,z,rx,ry,rz\n0,0,0,0,0,0",
    "'yd' is not a known unit of x": "x [yd],y,z\n" + ROWS,
    "only some of x, y, z have a unit": "x [mm],y,z\n" + ROWS,
    "line 1: it speaks of mm": "All in mm\nx,y,z\n" + ROWS,
    "line 3: x is 400, which looks like mm": "x,y,z\n0,0,0\n400,0,0",
    "line 3: yaw is 90, which looks like deg": "x,y,z,roll,pitch,yaw\n0,0,0,0,0,0\n0,0,0,0,0,90",
    "line 2: the quaternion has length 0": "x,y,z,qx,qy,qz,qw\n0,0,0,0,0,0,0",
    "line 3: the time 1 does not come after 1": "t,x,y,z\n1,0,0,0\n1,1,0,0",
    "line 2: z is .* out of range": "x,y,z\n0,0,1e999\n" + ROWS,
    f"limit of {MOST_LINE_LENGTH} characters": "1," * MOST_LINE_LENGTH,
    f"line {MOST_TITLE_LINES}: no waypoints up to here": "words\n" * MOST_TITLE_LINES + ROWS,
    f"limit of {MOST_WAYPOINTS}": "1,2,3\n" * (MOST_WAYPOINTS + 1),
    "limit of 30 MB": "\n" * (MOST_WAYPOINT_BYTES + 1),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_or_ambiguous_file_is_refused_with_the_line_and_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=f"^path.file: .*{cause}"):
        read(tmp_path, REFUSED[cause])


def test_the_most_waypoints_allowed_make_a_shape(tmp_path):
    rows = "".join(f"{n}e-5,0,0\n" for n in range(MOST_WAYPOINTS))
    shape = WaypointShape(read(tmp_path, rows), False, False)
    assert shape.sample(np.array([0.5])).position[0, 0] == pytest.approx(0.499995)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "t,x,y,z,roll,pitch,yaw\n0,.4,0,.3,3,0,0\n1.5,.5,.1,.3,3,0,1\n3,.5,.1,.3,3,0,1\n4,0,0,0,0,0,0",
        "Title\nx [mm];y [mm];z [mm]\n400,5;0;300\n450;-10,5;300\n450;20;310\n400,5;0;300\n",
    ],
    ids=["timed", "semicolons"],
)
def test_random_edits_give_a_finite_path_or_a_refusal(tmp_path, text):
    def sampled(file):
        return WaypointShape(read_waypoints(file), True, False).sample(phases)

    phases = np.linspace(0, 1, 20)
    for poses in results_of_edits(sampled, tmp_path / "a.csv", text.encode(), 500):
        assert np.isfinite(poses.acceleration).all()
