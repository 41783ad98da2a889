import numpy as np
import pytest
from mesh_shapes import ball, write_stl

from robot_tracking.report import mesh_files
from robot_tracking.report.mesh_files import MeshFiles, Surface, thinned

COLLADA = """<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit meter="0.001"/><up_axis>{up}_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="9">100 0 0 0 200 0 0 0 300</float_array>
<technique_common><accessor source="#a" count="3" stride="3"><param name="X" type="float"/>
<param name="Y" type="float"/><param name="Z" type="float"/></accessor></technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2</p></triangles>
</mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n"><translate>0 0 1000</translate>
<instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>"""


def volume(surface):
    return abs(np.linalg.det(surface.vertices[surface.triangles]).sum()) / 6


def test_thinning_keeps_to_the_budget_and_to_the_shapes():
    vertices, triangles = ball(120)
    cube = Surface(vertices / np.abs(vertices).max(axis=1, keepdims=True), triangles)
    small = Surface(*ball(4))
    thin_ball, thin_cube, same = thinned([Surface(vertices, triangles), cube, small], 3000)
    assert 2000 < len(thin_ball.triangles) + len(thin_cube.triangles) <= 3000 and same is small
    assert np.linalg.norm(thin_ball.vertices, axis=1) == pytest.approx(1, abs=0.01)
    assert np.abs(thin_cube.vertices).max(axis=1) == pytest.approx(1, abs=0.02)
    assert [volume(thin_ball), volume(thin_cube)] == pytest.approx([4 / 3 * np.pi, 8], rel=0.02)


@pytest.mark.parametrize("up", ["Y", "Z"])
def test_a_collada_file_has_its_unit_and_is_not_turned_as_in_rviz(tmp_path, up):
    (tmp_path / "a.dae").write_text(COLLADA.format(up=up))
    vertices, triangles = MeshFiles().read(tmp_path / "a.dae")
    assert vertices[triangles[0]] == pytest.approx(np.diag([0.1, 0.2, 0.3]) + [0, 0, 1], abs=1e-6)


def test_a_file_that_is_broken_or_past_the_limit_is_not_read(tmp_path, monkeypatch):
    (tmp_path / "broken.stl").write_bytes(bytes(range(256)))
    first, second = (write_stl(tmp_path / name, *ball(8)) for name in ("a.stl", "b.stl"))
    monkeypatch.setattr(mesh_files, "MOST_BYTES", first.stat().st_size + 300)
    files = MeshFiles()
    assert files.read(tmp_path / "broken.stl") is None
    assert files.read(first) is not None and files.read(second) is None
