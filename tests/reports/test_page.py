import re

import numpy as np
from reports.sample import BUS, HOUR, PLANT, report, result_of, sample

from gridlang.compiler.arrays import Members, Set
from gridlang.reports.charts import charts_for
from gridlang.reports.page import page


def test_the_page_is_self_contained_and_labels_stay_text():
    for html in (page(sample()), sample()._repr_html_()):
        assert "<script" not in html
        assert "<b>mind" not in html
        assert "&lt;script&gt;x&lt;/script&gt;" in html
        assert "cost &lt; 600 USD/h" in html
        assert not re.search(r'(src|href)="(?!#|data:)', html)
    assert all(part in page(sample()) for part in ("<svg", "ab12", "cd34", "highs"))


def test_a_year_of_hours_stays_a_sensible_size():
    sets = [Set("Bus", range(118)), Set("Hour", range(8760))]
    noise = np.random.default_rng(0).normal(size=(118, 8760))
    result = result_of(
        report("voltage", "pu", sets, noise),
        report("p", "MW", sets, noise),
        report("price", "USD/MWh", sets[1:], noise[0]),
    )
    html = page(result)
    assert html.count("<svg") == 4
    assert len(html) < 1_500_000


def test_plots_follow_the_shape_of_a_report():
    charts = charts_for(
        [
            report("cost", "USD", [], 1.0),
            report("p", "MW", [PLANT, HOUR], np.arange(20.0)),
            report("on", "", [PLANT, HOUR], np.arange(20) % 2.0),
            report("fuel", "USD/MWh", [PLANT], [1.0, 2, 3, 4]),
        ]
    )
    assert [(chart.kind, chart.axis.name, len(chart.series)) for chart in charts] == [
        ("lines", "Hour", 4),
        ("heatmap", "Hour", 4),
        ("bars", "Plant", 1),
    ]


def test_a_front_marks_its_chosen_point():
    points = Set("Cap", [1, 2, 3])
    front, closeness = charts_for(
        [
            report("cost", "USD", [points], [9.0, 5, 4]),
            report("co2", "t", [points], [1.0, 2, 6]),
            report("choice.closeness", "", [points], [0.1, 0.2, 0.3]),
            report("choice.best", "", [], Members(points, np.array([1]))),
        ]
    )
    assert (front.kind, list(front.series), front.chosen) == ("front", ["co2 [t]", "cost [USD]"], 1)
    assert closeness.kind == "bars"


def test_a_front_whose_reports_agree_is_drawn_against_its_bound():
    caps = Set("Cap", [1, 2, 3])
    charts = charts_for(
        [
            report("front.cost", "USD", [caps], [9.0, 5, 4]),
            report("front.penalised", "USD", [caps], [10.0, 6, 5]),
            report("front.gap", "", [caps], [0.0, 1e-9, 0]),
        ]
    )
    assert [chart.title for chart in charts] == [
        "front.cost against Cap",
        "front.penalised against Cap",
    ]


def test_voltages_come_with_their_limits():
    [chart] = charts_for(
        [
            report("before.voltage", "pu", [BUS], [0.94, 1.0]),
            report("after.voltage", "pu", [BUS], [0.96, 1.0]),
            report("v_min", "pu", [BUS], [0.95, 0.95]),
            report("v_max", "pu", [], 1.05),
        ]
    )
    assert (chart.kind, len(chart.series)) == ("profile", 2)
    assert {name: values[0] for name, values in chart.limits.items()} == {
        "v_min": 0.95,
        "v_max": 1.05,
    }


def test_loading_before_and_after_shows_the_most_loaded_branches():
    branches, before = Set("Branch", [f"L{n}" for n in range(120)]), np.arange(120.0)
    [chart] = charts_for(
        [
            report("loading_before", "%", [branches], before),
            report("loading_after", "%", [branches], np.minimum(before, 100)),
        ]
    )
    assert chart.axis.labels[:2] == ("L119", "L118")
    assert [values[0] for values in (*chart.series.values(), *chart.limits.values())] == [
        119,
        100,
        100,
    ]


def test_pure_numbers_share_a_plot_only_with_their_counterparts():
    names = ["units", "paper_units", "share_before", "share_after", "rounds"]
    charts = charts_for([report(name, "", [BUS], [1.0, 2]) for name in names])
    assert [list(chart.series) for chart in charts] == [names[:2], names[2:4], names[4:]]


def test_errors_of_many_sizes_are_bars_on_a_log_scale():
    error = report("voltage_error", "pu", [BUS], [1e-5, 1e-2])
    charts = charts_for([error, report("p", "MW", [BUS], [1e-8, 50])])
    assert [(chart.kind, chart.is_logarithmic) for chart in charts] == [
        ("bars", True),
        ("bars", False),
    ]
    assert ">0.001<" in page(result_of(error))


def test_a_long_sweep_is_a_line_and_numbered_buses_are_not():
    reports = [report(name, "", [Set(name, range(50))], np.ones(50)) for name in ("Price", "Bus")]
    assert [chart.kind for chart in charts_for(reports)] == ["lines", "bars"]


def test_reports_with_no_value_do_not_bury_an_explanation():
    result = result_of(report("power", "MW", [BUS], [0.0, 0], missing=[True, True]))
    assert str(result).endswith("power  no value")
    result.status = "infeasible"
    assert str(result) == "status: infeasible"
    assert "power" not in page(result)
