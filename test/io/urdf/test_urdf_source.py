import pytest
from file_edits import results_of_edits

from robot_tracking.errors import InputError
from robot_tracking.io.urdf.bundled import bundled_arms
from robot_tracking.io.urdf.urdf_source import find_resource, load_urdf, mesh_directory, parse_xml
from robot_tracking.io.urdf.xacro_expansion import expand_xacro
from robot_tracking.io.urdf.xml_text import MOST_ELEMENTS, MOST_URDF_BYTES, MOST_XML_DEPTH
from robot_tracking.model.description import read_description

PLAIN = '<robot name="r"><link name="fuß"/></robot>'


@pytest.fixture(autouse=True)
def no_sourced_packages(monkeypatch):
    monkeypatch.delenv("ROS_PACKAGE_PATH", raising=False)
    monkeypatch.delenv("AMENT_PREFIX_PATH", raising=False)


def write(file, text):
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text(text, encoding="utf-8")
    return str(file)


def xacro(body):
    return f'<robot name="r" xmlns:xacro="http://www.ros.org/wiki/xacro">{body}</robot>'


def link_names(source):
    return [link.get("name") for link in parse_xml(source.text, source.name).findall("link")]


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [
        ("UTF-8", "utf-8-sig"),
        ("UTF-16", "utf-16"),
        ("UTF-16", "utf-8"),
        ("UTF-8", "utf-16-be"),
        ("ISO-8859-1", "latin-1"),
    ],
)
def test_a_urdf_reads_alike_in_any_encoding(tmp_path, declared, encoding):
    file = tmp_path / "a.urdf"
    file.write_bytes(f'\n<?xml version="1.0" encoding="{declared}"?>{PLAIN}'.encode(encoding))
    assert load_urdf(str(file)).text.strip() == PLAIN


def test_an_undeclared_code_page_matters_only_in_a_name(tmp_path):
    file = tmp_path / "a.urdf"
    file.write_bytes('<robot><!-- 90° ---- --><link name="a"/><x:y/></robot>'.encode("cp1252"))
    assert link_names(load_urdf(str(file))) == ["a"]
    file.write_bytes(PLAIN.encode("cp1252"))
    with pytest.raises(InputError, match="line 1: the name .* unknown encoding"):
        load_urdf(str(file))


REFUSED = {
    "line 2, column 9: broken XML, mismatched tag": "<robot>\n<link></robot>",
    "entities are not expanded": '<!DOCTYPE r [<!ENTITY a "aa">]><robot>&a;</robot>',
    f"limit of {MOST_XML_DEPTH}": "<a>" * (MOST_XML_DEPTH + 1),
    f"limit of {MOST_ELEMENTS}": "<robot>" + "<a/>" * MOST_ELEMENTS,
    "limit of 10 MB": " " * MOST_URDF_BYTES + PLAIN,
    "is empty": "\n",
    "begins with <sdf>": "<sdf/>",
    "only defines macros": xacro('<xacro:macro name="m"/>'),
    "package 'gone' was not found": xacro('<xacro:include filename="$(find gone)/a.xacro"/>'),
    "b.xacro does not exist": xacro('<xacro:include filename="b.xacro"/>'),
    "robot.xacro_args.dof:=": xacro('<link name="$(arg dof)"/>'),
    "'width' is not defined": xacro('<link name="${width}"/>'),
    "does not end": xacro('<xacro:macro name="m"><xacro:m/></xacro:macro><xacro:m/>'),
    "expands to more than": xacro("<link name=\"${'a' * 11000000}\"/>"),
    "more macro calls": xacro(
        '<xacro:macro name="m0"/>'
        + "".join(
            f'<xacro:macro name="m{n + 1}">{f"<xacro:m{n}/>" * 10}</xacro:macro>' for n in range(8)
        )
        + "<xacro:m8/>"
    ),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_or_runaway_file_is_refused_with_the_cause(tmp_path, cause):
    with pytest.raises(InputError, match=f"^robot.urdf: .*{cause}"):
        load_urdf(write(tmp_path / "a.urdf", REFUSED[cause]))


@pytest.mark.parametrize(
    ("expression", "cause"), [("9**9**9", "limit of 1 s"), ("'a' * 2000000000", "does not end")]
)
def test_an_expression_gets_bounded_time_and_memory(tmp_path, expression, cause):
    write(tmp_path / "a.xacro", xacro(f'<link name="${{{expression}}}"/>'))
    with pytest.raises(InputError, match=cause):
        expand_xacro(tmp_path / "a.xacro", {}, seconds=1)


def test_an_unknown_arm_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'two_link'"):
        load_urdf("twolink")


def test_xacro_takes_its_arguments_and_no_others(tmp_path):
    body = '<xacro:arg name="side" default="left"/><link name="$(arg side)_${1 + 1}"/>'
    file = write(tmp_path / "a.xacro", xacro(body))
    assert link_names(load_urdf(file, {"side": "right"})) == ["right_2"]
    with pytest.raises(InputError, match="no argument 'sides'. Did you mean 'side'"):
        load_urdf(file, {"sides": "right"})
    with pytest.raises(InputError, match="takes no arguments"):
        load_urdf("arm7", {"side": "right"})


@pytest.mark.parametrize(
    ("folder", "variable"),
    [
        ("a/b/c/d/src/vendor/parts-main", None),
        ("a/b/c/d/src/arm", None),
        ("x/y/z/share/parts", "AMENT_PREFIX_PATH"),
        ("x/y/z/stack/parts", "ROS_PACKAGE_PATH"),
    ],
)
def test_find_reaches_a_package_nearby_or_sourced(tmp_path, monkeypatch, folder, variable):
    write(tmp_path / folder / "package.xml", "<package><name>parts</name></package>")
    (tmp_path / folder / "part.xacro").write_bytes(xacro('<link name="fuß"/>').encode("utf-16"))
    if variable:
        monkeypatch.setenv(variable, str(tmp_path / "x/y/z"))
    body = '<xacro:include filename="$(find parts)/part.xacro"/>'
    file = write(tmp_path / "a/b/c/d/src/arm/urdf/a.xacro", xacro(body))
    assert link_names(load_urdf(file)) == ["fuß"]


def test_a_package_that_holds_only_meshes_may_be_absent(tmp_path):
    body = '<link name="a"><mesh filename="file://$(find gone)/a.stl"/></link>'
    assert '"package://gone/a.stl"' in load_urdf(write(tmp_path / "a.xacro", xacro(body))).text


def test_a_vendors_xacro_expands_to_the_vendors_urdf(test_data):
    def parts(name):
        robot = parse_xml(load_urdf(str(test_data / "robots/px100" / name)).text, name)
        return [
            (part.tag, part.attrib) for joint in robot.findall("joint") for part in joint.iter()
        ]

    assert parts("px100.urdf.xacro") == parts("px100.urdf") != []


def test_a_mesh_is_found_by_any_local_address(tmp_path):
    mesh = tmp_path / "arm/meshes/a b.stl"
    write(mesh, "")
    (urdf := tmp_path / "arm/urdf").mkdir()
    for uri in ("package://arm/meshes/a b.stl", mesh.as_uri(), str(mesh), "../meshes/a b.stl"):
        assert find_resource(uri, urdf).resolve() == mesh
    for uri in ("package://arm/b.stl", "package://other/meshes/a b.stl", "ftp://arm/a b.stl", ""):
        assert find_resource(uri, urdf) is None


def test_random_edits_of_a_urdf_give_an_arm_or_a_refusal(tmp_path):
    data = bundled_arms()["two_link"].read_bytes()
    arms = results_of_edits(
        lambda file: read_description(load_urdf(str(file))), tmp_path / "a.urdf", data, 600
    )
    assert all(arm.root in arm.links for arm in arms)


@pytest.mark.parametrize(
    "folder, declared",
    [
        ("robot-data", "robot_data"),  # As example-robot-data has it.
        ("robot-data", "quite_another"),
        ("robot-data-4.1", "robot_data"),
        ("robot_data", None),
    ],
)
@pytest.mark.parametrize("place", ["inside", "beside", "ROS_PACKAGE_PATH"])
def test_a_package_goes_by_its_folders_name_and_by_its_declared_one(
    tmp_path, monkeypatch, folder, declared, place
):
    package = tmp_path / "share" / folder
    write(package / "robots/arm/a.stl", "solid")
    if declared:
        write(package / "package.xml", f"<package><name>{declared}</name></package>")
    monkeypatch.setenv(place, str(package.parent))
    directory = {"inside": package / "robots/arm", "beside": package.parent / "mine"}.get(place)
    found = find_resource("package://robot-data/robots/arm/a.stl", directory)
    assert found == package / "robots/arm/a.stl"


def test_the_package_that_declares_a_name_comes_before_a_folder_that_only_bears_it(tmp_path):
    for folder, declared in (("arm", "old_arm"), ("checkout", "arm")):
        write(tmp_path / folder / "package.xml", f"<package><name>{declared}</name></package>")
        write(tmp_path / folder / "a.stl", "solid")
    assert find_resource("package://arm/a.stl", tmp_path / "arm") == tmp_path / "checkout/a.stl"


def test_a_stored_copy_of_a_urdf_looks_for_meshes_where_the_original_did(tmp_path):
    file = write(tmp_path / "real/arm.urdf", PLAIN)
    (tmp_path / "link.urdf").symlink_to(file)
    for source in (file, str(tmp_path / "link.urdf"), "arm7"):
        assert mesh_directory(source) == load_urdf(source).directory
    assert mesh_directory(str(tmp_path / "real/deleted.urdf")) == tmp_path.resolve() / "real"
    for source in (None, "/gone/arm.urdf", "package://gone/arm.urdf"):
        assert mesh_directory(source) is None
