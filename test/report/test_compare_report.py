import pytest
from made_bags import CircleRun
from page_data import page_figures

from robot_tracking.commands.analyze import finish_run, measure_run
from robot_tracking.commands.run_folder import RunFolder
from robot_tracking.report.compare_report import Variant, comparison_table, write_comparison

REFUSED = Variant("<b>", None, None, "laps: not a number.\nGive one.")


@pytest.fixture(scope="module")
def variants(tmp_path_factory):
    runs = {
        "steady": CircleRun(laps=2, offset=1e-5),
        "drifting": CircleRun(laps=2, offset=1e-4, drift=0.1),
        "faulty": CircleRun(laps=2, offset=1e-3, braked=1.0),
    }
    found = []
    for label, run in runs.items():
        folder = RunFolder(tmp_path_factory.mktemp(label))
        run.write(folder.bag, {"report.figures": "roberts_maciejewski"})
        found.append(Variant(label, folder.path, finish_run(folder), None))
    return [*found, REFUSED]


def test_each_variant_is_one_row_with_its_figures_or_its_reason(variants):
    header, steady, drifting, faulty, refused = comparison_table("laps", variants).splitlines()
    assert steady.index("1.00e-05 m") == header.index("max error")
    assert steady.endswith("completed")
    assert drifting.endswith(variants[1].summary["verdict"]) and "drifted +0.1 rad" in drifting
    assert "stopped: a test" in faulty
    assert refused.endswith("refused: laps: not a number. Give one.")


def test_the_report_overlays_the_variants_that_moved(variants, tmp_path):
    write_comparison(tmp_path / "report.html", "laps", variants, measure_run)
    figures = page_figures(tmp_path / "report.html")
    errors = {curve["name"]: curve["y"].max() for curve in figures["Position error"]}
    assert errors == pytest.approx({"steady": 1e-5, "drifting": 1e-4, "faulty": 1e-3}, rel=1e-4)
    assert [curve["name"] for curve in figures["Drift"]] == ["steady", "drifting"]
    assert len(figures["Figure 5: the third joint"]) == 3


def test_a_comparison_in_which_nothing_ran_still_has_its_table(tmp_path):
    write_comparison(tmp_path / "report.html", "laps", [REFUSED], measure_run)
    text = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "0 of 1 variants completed" in text
    assert '<th scope="row">&lt;b&gt;</th>' in text
