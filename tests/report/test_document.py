import html
import re
from collections import defaultdict
from dataclasses import replace

import pandas as pd
import pytest
import yaml

from corrrisk.report.detail_tables import comparison_tables
from corrrisk.report.document import report_html
from corrrisk.report.selection import omissions, shown_cases


def page_of(results):
    """With blank pictures, which are quicker."""
    stems = [] if results.correlations.empty else ["correlation"]
    return report_html(results, defaultdict(bytes, dict.fromkeys(stems, b"")))


def section(page, name):
    return re.search(f'<section id="{name}">(.*?)</section>', page, re.DOTALL)[1]


def first_row(markup, model):
    """By header, from the first table."""
    table = markup.partition("</table>")[0]
    headers = re.findall(r"<th [^>]*>(.*?)</th>", table)
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in table.split("<tr>"))
    cells = next(cells for cells in rows if cells[:1] == [model])
    return dict(zip(headers, map(html.unescape, cells), strict=True))


@pytest.fixture(scope="module")
def page(plain):
    return page_of(plain)


def test_the_verdict_comes_first_and_the_appendix_last(page):
    assert re.findall('<section id="(.*?)"', page) == [
        *("verdict", "ranking", "paths", "timeline", "lights", "calibration", "correlations"),
        *("warnings", "spec", "periods", "tests", "comparisons", "regulation", "diagnostics"),
    ]


def test_the_page_needs_no_script_and_no_other_file(page):
    targets = set(re.findall(r'(?:href|src)="(.*?)"', page))
    anchors = {f"#{name}" for name in re.findall(r' id="(.*?)"', page)}
    assert targets - anchors == {"data:image/png;base64,"}
    assert not re.search(r"<script|<link|url\(|@import", page)


def test_names_add_no_markup(odd, page):
    odd_page = page_of(odd)
    tags = [set(re.findall(r"<(\w+)", each)) for each in (odd_page, page)]
    assert tags[0] - tags[1] <= {"ul", "li"} and not tags[0] & {"b", "i", "s", "u", "em", "script"}
    assert odd_page.count("</title>") == 1 and "\x1b" not in odd_page
    rulings = html.unescape(section(odd_page, "verdict"))
    assert all(f">{name}</td>" in rulings for name in odd.models if name.isprintable())


def test_warnings_and_fallbacks_are_flagged_beside_the_verdict(odd, page):
    odd_page = page_of(odd)
    assert "1 warning and the fallbacks" in section(odd_page, "verdict")
    assert first_row(section(odd_page, "warnings"), "[red]")["Repairs"] == "3"
    assert "#warnings" not in section(page, "verdict")


def test_the_spec_reads_back_from_the_page(odd):
    text = re.search("<pre>(.*?)</pre>", page_of(odd), re.DOTALL)[1]
    assert yaml.safe_load(html.unescape(re.sub("</?span>", "", text))) == odd.run["spec"]


def test_a_period_shows_its_own_figures(plain, page):
    days = plain.forecasts.query("model == 'a' and level == 0.95 and date >= '2009-09-01'")
    assert first_row(section(page, "periods"), "a")["Breaches"] == str(days["breach"].sum())
    assert f"in {len(days)} days" in section(page, "periods")


def test_a_star_marks_a_rejection_at_the_significance_of_the_spec(plain):
    summary = plain.summary.assign(binomial_p=0.08, kupiec_exact_p=0.11, dq_p=1e-9)
    spec = {"evaluation": plain.settings["evaluation"] | {"significance": 0.1}}
    page = page_of(replace(plain, summary=summary, run={**plain.run, "spec": spec}))
    row = first_row(section(page, "tests"), "a")
    assert (row["Binomial"], row["Kupiec"], row["Dynamic quantile"]) == (
        "*0.080",
        "0.110",
        "*<0.001",
    )


def test_a_positive_statistic_means_a_higher_loss_than_the_leader(plain):
    losses = plain.summary.query("level == 0.95").set_index("model")["pinball"]
    for leader in plain.models:
        verdicts = plain.verdicts.iloc[plain.verdicts["model"].ne(leader).argsort()]
        (table,) = comparison_tables(replace(plain, verdicts=verdicts))
        place = [column.header for column in table.columns].index("Pinball 95%")
        higher = {row[0].text: float(row[place].text.strip("*")) > 0 for row in table.rows}
        assert higher == (losses.drop(leader) > losses[leader]).to_dict()


def test_forecasts_from_elsewhere_have_only_what_applies_and_say_what_is_missing(bare):
    page = page_of(bare)
    assert not re.search(r'id="(correlations|diagnostics|periods)"|, %|>nan<|&lt;NA', page)
    assert "2,326,000" in section(page, "tests") and "ES is missing" in section(page, "tests")


def test_of_many_levels_the_highest_are_shown_and_the_rest_are_mentioned(plain):
    summary = pd.DataFrame({"horizon": 1, "level": [count / 10 for count in range(9, 0, -1)]})
    scan = replace(plain, summary=summary)
    assert [case.level for case in shown_cases(scan)] == [0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    assert "Of 9 pairs" in omissions(scan)[0] and not omissions(plain)
