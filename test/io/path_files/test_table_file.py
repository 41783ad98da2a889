"""Tables as ROS tools, loggers and pendants export them."""

import numpy as np
import pinocchio as pin
import pytest
from file_edits import results_of_edits

from robot_tracking.errors import InputError
from robot_tracking.io.path_files.waypoint_file import read_waypoints
from robot_tracking.io.path_files.waypoints import FileOptions
from robot_tracking.settings.scenario import load_scenario

LINE = np.array([[0.7, -0.1, 0.3], [0.7, 0.1, 0.3]])
DOWN = np.diag([1.0, -1.0, -1.0])
POSES = "0.7,-0.1,0.3,1,0,0,0", "0.7,0.1,0.3,1,0,0,0"


def fields(prefix, mark="."):
    names = [f"position{mark}{a}" for a in "xyz"] + [f"orientation{mark}{a}" for a in "xyzw"]
    return ",".join(prefix + name for name in names)


def table(header, first, second):
    return f"{header}\n{first.format(POSES[0])}\n{second.format(POSES[1])}\n"


EXPORTS = {
    "rostopic, in simulated time": table(
        "%time,field.header.seq,field.header.stamp,field.header.frame_id," + fields("field.pose."),
        "9100000000,1,9000000000,base,{}",
        "11900000000,2,11500000000,base,{}",
    ),
    "rostopic, unstamped": table(
        "%time,field.header.seq,field.header.stamp,field.header.frame_id," + fields("field.pose."),
        "9000000000,1,0,/base,{}",
        "11500000000,2,0,/base,{}",
    ),
    "rostopic, odometry": table(
        "%time,field.header.stamp,field.header.frame_id,field.child_frame_id,"
        + fields("field.pose.pose.")
        + ",field.twist.twist.linear.x,field.twist.twist.linear.y,field.twist.twist.linear.z",
        "1,9000000000,base,tool,{},1,2,3",
        "2,11500000000,base,tool,{},1,2,3",
    ),
    "ros2 topic echo": "1700000000,750000000,base,{}\n1700000003,250000000,base,{}".format(*POSES),
    "PlotJuggler": table(
        "__time,/p/header/frame_id,/p/header/stamp/nanosec,/p/header/stamp/sec,"
        + fields("/p/pose/", "/"),
        "7.1,base,750000000,4,{}",
        "9.9,base,250000000,7,{}",
    ),
    "bagpy": table(
        "Time,header.seq,header.stamp.secs,header.stamp.nsecs,header.frame_id," + fields("pose."),
        "7.1,1,4,750000000,base,{}",
        "9.9,2,7,250000000,base,{}",
    ),
    "tf": table(
        "sec,nanosec,frame_id,translation.x,translation.y,translation.z,"
        "rotation.x,rotation.y,rotation.z,rotation.w",
        "4,750000000,base,{}",
        "7,250000000,base,{}",
    ),
    "EuRoC": table(
        "# frame_id: base\n#timestamp, p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_x [], "
        "q_RS_y [], q_RS_z [], q_RS_w [], v_RS_R_x [m s^-1], v_RS_R_y [m s^-1], v_RS_R_z [m s^-1]",
        "1403715524907143168,{},0,0,0",
        "1403715527407143168,{},0,0,0",
    ),
    "a logger's own names": table(
        "elapsed_time_ms,frame,eePosX,eePosY,eePosZ,ee_qx,ee_qy,ee_qz,ee_qw,force_x,force_y,force_z",
        "500,base,{},1,2,3",
        "3000,base,{},1,2,3",
    ),
    "dates": table(
        "# Frame: base\ntimestamp,x,y,z,qx,qy,qz,qw",
        "2024-02-29 23:59:59.0,{}",
        "2024-03-01T00:00:01.5Z,{}",
    ),
    "RTDE": "# frame = base\ntimestamp actual_q_0 "
    + " ".join(f"actual_TCP_pose_{n}" for n in range(6))
    + f" actual_TCP_speed_0\n81.0 1 0.7 -0.1 0.3 {np.pi} 0 0 1\n83.5 2 0.7 0.1 0.3 {np.pi} 0 0 1",
}


def read(folder, text, name="a.csv", **options):
    (folder / name).write_text(text, encoding="utf-8")
    if "columns" in options:
        options["columns"] = tuple(options["columns"].split())
    return read_waypoints(folder / name, FileOptions(**options))


@pytest.mark.parametrize("tool", EXPORTS)
def test_an_export_gives_its_poses_times_and_frame_with_no_key(tmp_path, tool):
    waypoints = read(tmp_path, EXPORTS[tool])
    assert waypoints.positions == pytest.approx(LINE)
    assert waypoints.rotations == pytest.approx(np.array([DOWN, DOWN]))
    assert waypoints.times == pytest.approx([0, 2.5], abs=1e-9)
    assert waypoints.frame == "base"


def test_every_column_that_is_left_out_is_named(tmp_path):
    text = "t,q1,q2,q3,q4,q5,x,y,z,kind,speed,#f\n0,1,1,1,1,1,0,0,0,a,1,1\n1,1,1,1,1,1,1,0,0,b,1,1"
    (note,) = read(tmp_path, text).notes
    assert "left out: 'q1', 'q2', 'q3', 'q4', 'q5', 'kind', 'speed'." in note


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("700 -100 300\n700 100 300", {"unit": "mm"}),
        ("All in mm\nx,y,z\n700,-100,300\n700,100,300", {"unit": "mm"}),
        ("A [mm];B (cm);C_m\n700;-10;0,3\n700;10;0,3", {"columns": "x y z"}),
        ("A,B,C\nmm,mm,mm\n700,-100,300\n700,100,300", {"columns": "x y z"}),
        ("Part 7,,,\nP1,300,700,-100\nP2,300,700,100", {"columns": "skip z x y", "unit": "mm"}),
        ("0.7,-0.1,0.3,9,9,9\n0.7,0.1,0.3,8,8,8", {"columns": "x y z skip"}),
        (",0,1,2\n0,0.7,-0.1,0.3\n1,0.7,0.1,0.3", {"columns": "skip x y z"}),
        ("z,y,x\n0.7,-0.1,0.3\n0.7,0.1,0.3", {"columns": "x y z"}),
    ],
)
def test_the_keys_settle_what_the_file_leaves_open(tmp_path, text, options):
    assert read(tmp_path, text, **options).positions == pytest.approx(LINE)


def test_torques_are_not_taken_for_a_translation(tmp_path):
    waypoints = read(tmp_path, "Tx,Ty,Tz,x,y,z\n1,1,1,0.7,-0.1,0.3\n2,2,2,0.7,0.1,0.3")
    assert waypoints.positions == pytest.approx(LINE)


def test_a_flat_table_and_a_tum_file_are_read(tmp_path):
    assert read(tmp_path, "1,2\n3,4", columns="x y").positions.tolist() == [[1, 2, 0], [3, 4, 0]]
    text = "5 {}\n7 {}".format(*POSES).replace(",", " ")
    assert read(tmp_path, text, "a.tum").times.tolist() == [0, 2]


def test_a_rotation_vector_is_not_three_angles(tmp_path):
    vector = np.array([0.3, -1.2, 2.0])
    text = "0,0,0,0,0,0\n0,0,0,{},{},{}"
    for columns, numbers, expected in (
        ("rx ry rz", vector, pin.exp3(vector)),
        ("rx_deg ry_deg rz_deg", np.degrees(vector), pin.exp3(vector)),
        ("yaw_deg pitch_deg roll_deg", np.degrees(vector[::-1]), pin.rpy.rpyToMatrix(vector)),
    ):
        found = read(tmp_path, text.format(*numbers), columns="x y z " + columns)
        assert found.rotations[1] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_a_tool_axis_is_followed_with_little_spin_and_closes_its_lap(tmp_path, seed):
    random, angle = np.random.default_rng(seed), np.linspace(0, 2 * np.pi, 60)[:, None]
    cone = np.hstack([np.cos(angle), np.sin(angle), 0 * angle + random.uniform(0, 3)])
    axes = cone @ pin.exp3(random.normal(size=3) * seed) / np.linalg.norm(cone[0])
    rows = "\n".join(",".join(map(str, row)) for row in np.hstack([cone, axes]))
    waypoints = read(tmp_path, "x,y,z,i,j,k\n" + rows)
    turns = waypoints.rotations
    assert waypoints.free_spin and turns[:, :, 2] == pytest.approx(axes)
    assert turns[-1] == pytest.approx(turns[0], abs=1e-9)
    spins = [pin.log3(a.T @ b)[2] for a, b in zip(turns, turns[1:], strict=False)]
    assert abs(sum(spins)) <= np.pi + 1e-6 and np.ptp(spins) < 1e-6


@pytest.mark.parametrize(
    ("heading", "number"),
    [("speed [mm/s]", 20), ("v_m_s", 0.02), ("Feed (mm/min)", 1200), ("speed", 20)],
)
def test_a_speed_belongs_to_the_move_to_its_row(tmp_path, heading, number):
    rows = [
        (0, 0, ""),
        (10, number, ""),
        (20, "", 1.5),
        (20, "", 0.5),
        (30, number / 2, 0),
        (40, 0, ""),
    ]
    text = "".join(f"{x},0,0,{speed},{dwell}\n" for x, speed, dwell in rows)
    waypoints = read(tmp_path, f"x [mm],y [mm],z [mm],{heading},dwell\n{text}")
    assert waypoints.positions[:, 0] == pytest.approx([0, 0.01, 0.02, 0.03, 0.04])
    assert waypoints.speeds == pytest.approx([0.02, 0.02, 0.01, 0.01])
    assert waypoints.dwells == pytest.approx([np.nan, np.nan, 2, np.nan, np.nan], nan_ok=True)


def test_a_long_log_may_stamp_a_few_samples_alike(tmp_path):
    rows = "".join(f"{n - (n == 150)},{n / 1000},0,0\n" for n in range(200))
    waypoints = read(tmp_path, "t,x,y,z\n" + rows)
    assert len(waypoints.times) == 199 and "are left out (1)" in waypoints.notes[0]


def rows_under(header):
    count = header.count(",") + 1
    return f"{header}\n{','.join(['0.5'] * count)}\n{','.join(['0.6'] * count)}"


REFUSED = {
    r"'rx' is not known.*path.columns:=\[x,y,z,rx,ry,rz\]": rows_under("x,y,z,rx,ry,rz"),
    "'A' is not known": rows_under("X,Y,Z,A,B,C"),
    "'P' is not known": rows_under("X,Y,Z,W,P,R"),
    "'q1' is not known": rows_under("x,y,z,q1,q2,q3,q4"),
    "'nx' is not known": rows_under("x,y,z,nx,ny,nz"),
    "'euler_x' is not known": rows_under("x,y,z,euler_x,euler_y,euler_z"),
    "'imu_qx' is not known": rows_under("x,y,z,imu_qx,imu_qy,imu_qz,imu_qw"),
    "no column qw": rows_under("x,y,z,rot_x,rot_y,rot_z"),
    "'pich' is not known": rows_under("x,y,z,roll,pich,yaw"),
    "'tiem' is not known": rows_under("tiem,x,y,z"),
    "'dt' is not known": rows_under("dt,x,y,z"),
    "both 'sim_time' and 'wall_time'": rows_under("sim_time,wall_time,x,y,z"),
    r"both 'target_x' and 'actual_x'.*\[x,y,z,skip\]": rows_under(
        "target_x,target_y,target_z,actual_x,actual_y,actual_z"
    ),
    "i, j, k has length 0.866": rows_under("x,y,z,i,j,k"),
    "line 3: the tool's axis reverses": "x,y,z,i,j,k\n0,0,0,0,0,1\n1,0,0,0,0,-1",
    "line 3: the frame changes from 'a' to 'b'": "frame_id,x,y,z\na,0,0,0\nb,1,0,0",
    "line 2: 4 columns have no header": "# first x y z too\n1 2 3 4\n2 3 4 5",
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_may_change_the_motion_is_never_left_out(tmp_path, cause):
    with pytest.raises(InputError, match=f"^path.file: .*{cause}"):
        read(tmp_path, REFUSED[cause])


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("1,0,0,0\n2,1,0,0", {"columns": "x y z"}, "line 1: 4 values stand under 3 columns"),
        ("0,0,0\n1,0,0", {"columns": "x y z t"}, "line 1: t is empty"),
        ("0,a,b\n1,0,0\n2,0,0", {"columns": "x y z"}, "line 1: y is 'a'"),
        ("x [m],y [m],z [m]\n0,0,0\n1,0,0", {"unit": "mm"}, "unit of its own"),
        ("0,0,0,180,0,0\n1,0,0,0,0,0", {"columns": "x y z rx ry rz"}, "rx_deg in path.columns"),
        ("0,0,0\n1,0,0", {"lift": 0.01}, "path.lift: it is for an SVG drawing"),
    ],
)
def test_keys_that_do_not_fit_the_file_are_refused(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **options)


@pytest.mark.parametrize(
    ("columns", "cause"),
    [
        ("x y zz", "'zz' is not a column"),
        ("x y z x", "twice"),
        ("x y z t_mm", "unit of t"),
        ("t z", "x"),
    ],
)
def test_bad_columns_are_refused_before_the_file_is_opened(columns, cause):
    with pytest.raises(InputError, match=f"path.columns: .*{cause}"):
        load_scenario(None, {"path.columns": columns})


@pytest.mark.parametrize(
    ("name", "content", "format_"),
    [
        ("a.xlsx", b"PK\3\4", "a spreadsheet"),
        ("a.csv", b"PK\3\4\0", "an archive or a spreadsheet"),
        ("a.dxf", b"0\nSECTION\n2\nHEADER\n", "DXF"),
        ("a.txt", b"  0\r\nSECTION\r\n", "DXF"),
        ("a.txt", b"MODULE Main\n  MoveL p10, v200, fine, pen;\n", "RAPID"),
        ("a.txt", b"PARTNO/1\nGOTO/1,2,3\nGOTO/2,3,4\n", "APT"),
        ("a.src", b"DEF a()\n", "KRL"),
        ("a.STEP", b"ISO-10303-21;", "a CAD model"),
        ("a.npy", b"\x93NUMPY", "binary data"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, format_):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{format_}.*not a format that is read"):
        read_waypoints(tmp_path / name)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("text", "columns"),
    [
        (EXPORTS["PlotJuggler"], None),
        (EXPORTS["dates"], None),
        ("x,y,z,i,j,k,speed [m/s],dwell\n0,0,0,0,0,1,1,\n1,0,0,0,.6,.8,,2\n1,1,0,0,1,0,.1,0", None),
        ("n A B\n1 0.5 2 0 0 1\n2 0.7 2 0 1 0\n3 1 1 1 0 0", ("skip", "x", "y", "rx", "ry", "rz")),
    ],
    ids=["stamps", "dates", "speeds", "named"],
)
def test_random_edits_give_sound_waypoints_or_a_refusal(tmp_path, text, columns):
    def read_edited(file):
        return read_waypoints(file, FileOptions(columns))

    for found in results_of_edits(read_edited, tmp_path / "a.csv", text.encode(), 300):
        assert np.isfinite(found.positions).all()
        assert found.rotations is None or np.allclose(np.linalg.det(found.rotations), 1)
        assert found.times is None or (np.diff(found.times) > 0).all()
        assert found.speeds is None or not (found.speeds <= 0).any()
