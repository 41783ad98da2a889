"""The report, in a real browser."""

import os
from xml.etree import ElementTree

import browser as web
import numpy as np
import pytest
from made_bags import CircleRun
from mesh_shapes import ball, write_stl
from page_data import page_figures
from selenium.webdriver import ActionChains

from robot_tracking.commands.analyze import analyze, finish_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.io.urdf.urdf_source import load_urdf

MARKUP = "</script><b>bold</b><img src=x.png>&amp;{{1+1}}"
ARM = "document.querySelector('.plot')"


@pytest.fixture(scope="module")
def browser():
    if not (web.CHROMIUM and web.CHROMEDRIVER):
        (pytest.fail if os.getenv("CI") else pytest.skip)(
            "chromium and chromedriver are not on PATH"
        )
    with web.chromium() as started:
        yield started


@pytest.fixture(scope="module")
def page(browser, tmp_path_factory):
    """The open report of a run in which markup is a part of every name."""
    folder = tmp_path_factory.mktemp("report")
    name = MARKUP.replace("&", "&amp;").replace("<", "&lt;")
    text = load_urdf("ppr").text.replace('"joint3"', f'"{name}"')
    (folder / "<i>arm.urdf").write_text(text)
    keys = {"robot.urdf": folder / "<i>arm.urdf", "description": MARKUP}
    keys |= {"report.figures": "roberts_maciejewski", "ik.rows": [[0, -0.9, 1]]}
    CircleRun(drift=0.1, offset=1e-5).write(folder / "bag", keys)
    finish_run(RunFolder(folder), reason=MARKUP)
    web.open_page(browser, folder / "report.html")
    return folder / "report.html"


def texts(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map((e) => e.textContent)"
    return browser.execute_script(script, selector)


def tool_in_view(browser):
    """The middle of the ball that marks the tool, which is the last of the arm's mesh."""
    script = f"return [...'xyz'].map((axis) => Array.from({ARM}.data[0][axis].slice(-180)))"
    return np.mean(browser.execute_script(script), axis=1)


@pytest.mark.flaky(reruns=1)
def test_the_page_draws_every_figure_with_no_error_and_no_request(browser, page):
    assert web.console_errors(browser) == []
    assert web.requests(browser) == [page.as_uri()]
    assert len(texts(browser, ".js-plotly-plot")) == len(texts(browser, "figure")) > 15
    assert texts(browser, ".no-webgl") == []
    assert {"time [s]", "error [m]", "N·m", "rad/s"} <= set(texts(browser, ".xtitle, .ytitle"))


def test_names_stay_text_in_the_page_and_in_its_plots(browser, page):
    assert texts(browser, "b, i, img") == []
    assert texts(browser, "h1") == ["Tracking report: <i>arm.urdf"]
    for selector in (
        "header p",
        ".verdict",
        "tbody th",
        "figcaption",
        ".legendtext",
        ".ytitle",
        "pre",
    ):
        assert any(MARKUP in text for text in texts(browser, selector)), selector


@pytest.mark.flaky(reruns=1)
def test_the_arm_plays_along_its_path_in_the_view_that_the_user_chose(browser, page):
    camera = f"return {ARM}._fullLayout.scene._scene.getCamera().eye"
    first_view = browser.execute_script(camera)
    view = browser.find_element("css selector", ".plot canvas")
    views = [first_view]

    def next_frame():
        assert len(views) < 300
        browser.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0], 100))")
        views.append(browser.execute_script(camera))

    # The camera follows the drag, and eases after it, by frames that a busy machine draws slowly.
    ActionChains(browser).click_and_hold(view).perform()
    while views[-1] == pytest.approx(first_view, abs=0.3):
        ActionChains(browser).move_by_offset(20, 0).perform()
        next_frame()
    for release in (True, False):
        next_frame()
        while len(views) < 6 or views[-1] != pytest.approx(views[-5], abs=1e-3):
            next_frame()
        if release:
            ActionChains(browser).release().perform()
    chosen_view = views[-1]
    assert chosen_view != pytest.approx(first_view, abs=0.05)

    before, button = tool_in_view(browser), browser.find_element("css selector", ".player button")
    button.click()
    web.wait_for(browser, "document.querySelector('.player input').value > 200")
    frame = browser.execute_script(
        "const [button, slider] = document.querySelector('.player').children;"
        "if (button.textContent === 'Pause') button.click(); return Number(slider.value)"
    )
    run = CircleRun()
    assert before == pytest.approx(run.desired(np.zeros(1)).position[0], abs=1e-4)
    expected = run.desired(np.array([frame / run.rate])).position[0]
    assert tool_in_view(browser) == pytest.approx(expected, abs=1e-4)
    assert browser.execute_script(camera) == pytest.approx(chosen_view, abs=0.05)
    assert web.console_errors(browser) == []


def test_a_long_runs_report_is_hardly_larger_than_a_short_ones(tmp_path):
    sizes = []
    for laps in (12, 120):
        bag = CircleRun(laps=laps, rate=500).write(tmp_path / f"bag{laps}")
        analyze(bag, {}, tmp_path / str(laps))
        sizes.append((tmp_path / str(laps) / "report.html").stat().st_size)
    assert sizes[1] < min(sizes[0] + 300_000, 10_000_000)


@pytest.fixture
def meshed(tmp_path):
    """The report of an arm whose tool has a broken visual mesh, and an ellipsoid for collision."""
    tree = ElementTree.fromstring(load_urdf("ppr").text)
    for link in tree.findall("link"):
        link[:] = [part for part in link if part.tag not in ("visual", "collision")]
    shape = '<origin xyz="0.2 0 0"/><geometry><mesh filename="{}" scale="0.1 0.1 0.3"/></geometry>'
    tree.find("link[@name='tool0']").extend(
        ElementTree.fromstring(f"<{tag}>{shape.format(file)}</{tag}>")
        for tag, file in (("visual", "broken.stl"), ("collision", "fine.stl"))
    )
    (tmp_path / "arm.urdf").write_bytes(ElementTree.tostring(tree))
    (tmp_path / "broken.stl").write_text("not a mesh")
    write_stl(tmp_path / "fine.stl", *ball(100))
    bag = CircleRun(laps=1).write(tmp_path / "bag", {"robot.urdf": tmp_path / "arm.urdf"})
    analyze(bag, {}, tmp_path / "out")
    return tmp_path / "out/report.html"


def test_a_mesh_of_40000_triangles_is_in_the_page_and_adds_under_a_megabyte(meshed):
    data = meshed.read_text().split('id="figures">')[1].partition("</script>")[0]
    assert 10_000 < len(page_figures(meshed)[""][0]["i"]) < 17_000 and len(data) < 1_000_000


@pytest.mark.exhaustive
@pytest.mark.flaky(reruns=1)
def test_the_browser_draws_a_mesh_where_its_link_is(browser, meshed):
    web.open_page(browser, meshed)
    script = f"return [...'xyzi'].map((axis) => Array.from({ARM}.data[0][axis]))"
    *points, corners = browser.execute_script(script)
    assert 5000 < len(corners) < 17_000 and web.console_errors(browser) == []
    angle = CircleRun().joints(np.zeros(1))[0, 2]
    middle = tool_in_view(browser) + 0.2 * np.array([np.cos(angle), np.sin(angle), 0])
    radii = np.linalg.norm((np.transpose(points)[:-180] - middle) / [0.1, 0.1, 0.3], axis=1)
    assert radii == pytest.approx(1, abs=0.01)
