import numpy as np

from corrrisk.report.plots import comparison_figure, var_figure


def test_each_panel_marks_its_own_breaches_in_percent(make_results):
    forecasts = make_results("z", "a", levels=[0.95]).forecasts
    for panel, model in zip(var_figure(forecasts, "VaR").axes, "za", strict=True):
        days = forecasts[forecasts["model"] == model]
        _, var, marks = (line.get_ydata() for line in panel.lines)
        np.testing.assert_allclose(var, -100 * days["var"])
        np.testing.assert_allclose(marks, 100 * days["realized"][days["realized"] < -days["var"]])
        assert panel.get_title().startswith(f"{model}: {len(marks)} ")


def test_the_comparison_puts_each_rate_beside_its_model(make_results):
    summary = make_results("z", "a", "m").summary.assign(breaches=[3, 30, 6], kupiec_p=[1, 0, 0.2])
    panel = comparison_figure(summary).axes[0]
    _, passed, failed = (line.get_xydata().tolist() for line in panel.lines)
    assert [label.get_text() for label in panel.get_yticklabels()] == ["z", "a", "m"]
    assert (passed, failed) == ([[1, 0], [2, 2]], [[10, 1]])
