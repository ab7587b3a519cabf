import numpy as np
import pytest
from matplotlib.lines import Line2D

from corrrisk.report.panels import Sheet
from corrrisk.report.plots import draw_plots, figures
from corrrisk.report.scales import Scale
from corrrisk.report.style import drawing


def drawn(results):
    with drawing():
        return dict(figures(results))


def lines(figure, label):
    return [a for a in figure.artists if isinstance(a, Line2D) and a.get_label() == label]


def texts(figure):
    return [text.get_text() for text in figure.texts]


@pytest.fixture(scope="module")
def pictures(plain):
    return drawn(plain)


def test_each_panel_marks_its_own_breaches_in_percent_best_model_first(plain, pictures):
    figure, order = pictures["var-1d-95"], list(plain.verdicts["model"])
    assert [text for text in texts(figure) if text in order] == order != list(plain.models)
    for model, var, marks in zip(
        order, lines(figure, "−VaR"), lines(figure, "breach"), strict=True
    ):
        days = plain.forecasts[plain.forecasts["model"].eq(model)].query("level == 0.95")
        losses = days["realized"][days["realized"] < -days["var"]]
        np.testing.assert_allclose(var.get_ydata(), -100 * days["var"])
        np.testing.assert_allclose(marks.get_ydata(), 100 * losses)
        assert f"{len(losses)} breaches in 300 days" in texts(figure)


def test_each_count_stands_beside_its_model_and_a_cross_marks_an_unusual_one(plain):
    summary = plain.summary.query("level == 0.99").assign(breaches=[3, 30, 4])
    figure = drawn(type(plain)(**{**vars(plain), "summary": summary}))["models"]
    order = [text for text in texts(figure) if text in plain.models]
    found = {
        label: {order[int(place)]: count for count, place in lines(figure, label)[0].get_xydata()}
        for label in ("within it", "outside it")
    }
    assert found == {"within it": {"z": 3, "m": 4}, "outside it": {"a": 30}}


def test_the_calibration_curve_and_the_histogram_are_those_of_the_tables(plain, pictures):
    best = plain.verdicts["model"].iloc[0]
    curve = plain.calibration[plain.calibration["model"] == best].query("level == 0.95")
    drawn_curve = lines(pictures["calibration-1d-95"], "observed")[0].get_xydata()
    np.testing.assert_allclose(drawn_curve, 100 * curve[["var", "quantile"]].to_numpy(float))
    steps = lines(pictures["pit-1d"], "observed")[0].get_ydata()
    assert steps[::2].tolist() == plain.pit["count"][plain.pit["model"] == best].tolist()


def test_a_value_is_drawn_where_its_labels_stand():
    sheet = Sheet("title", count=1, columns=1, height=1.0)
    panel = sheet.panel(Scale(0, 10, ((3, "across"),)), Scale(-5, 5, ((2, "up"),)))
    panel.line([3], [2], label="point")
    x, y = lines(sheet.figure, "point")[0].get_transform().transform((3, 2))
    boxes = {text.get_text(): text.get_window_extent() for text in sheet.figure.texts}
    assert boxes["across"].containsx(x) and boxes["up"].containsy(y)


def test_money_is_not_scaled_and_absent_inputs_have_no_plot(bare):
    pictures = drawn(bare)
    assert {"models", "var-1d-99", "var-10d-99"} <= set(draw_plots(bare))
    assert not {"pit-1d", "correlation"} & set(pictures)
    assert set(lines(pictures["var-10d-99"], "−VaR")[0].get_ydata()) == {-2_326_000}


def test_a_count_without_a_range_is_not_drawn_as_within_it(bare):
    figure = drawn(bare)["models"]
    assert [len(line.get_xdata()) for line in lines(figure, "no range")] == [0, 1]
    assert len(lines(figure, "within it")[1].get_xdata()) == 0


def test_names_stay_text_and_inside_the_picture(odd):
    for figure in drawn(odd).values():
        assert {r"$\x$", "<b>", r"\x1b[2J"} <= set(texts(figure))
        long = next(text for text in figure.texts if text.get_text().startswith("long"))
        box = long.get_window_extent()
        assert box.x0 >= 0 and box.x1 <= figure.bbox.x1
