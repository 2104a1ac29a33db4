"""Writing reports, and reading their data and plots."""

import csv
import json
import re

import numpy as np

from shaftwatch.daemon.cli.main import main
from support.browser import panel, traces


def run(*arguments):
    return main(list(map(str, arguments)))


def data_of(report):
    text = report.read_text(encoding="utf-8")
    return json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', text)[1])


def check_what_was_learned(page):
    for title, trace in {
        "Extreme-value fits": "GEV fit",
        "Pareto fit": "Pareto fit",
        "Segment length": "Mean over segments",
        "Convergence": "Maxima",
    }.items():
        assert len(traces(panel(page, title))[trace]["y"]) > 0


def csv_of(page, card):
    with page.expect_download() as download:
        card.get_by_role("button", name="as CSV").click()
    with download.value.path().open(encoding="utf-8-sig", newline="") as file:
        head, *rows = csv.reader(file)
    return dict(
        zip(head, np.array([[c or "nan" for c in row] for row in rows], float).T, strict=True)
    )


def point_at(page, card, x, y):
    """Move the mouse to a place given in the units of a plot's axes."""
    canvas = card.locator(".canvas")
    canvas.scroll_into_view_if_needed()
    script = """(node, [x, y]) => {
        const { xaxis, yaxis } = node._fullLayout, box = node.getBoundingClientRect();
        return [box.x + xaxis._offset + xaxis.d2p(x), box.y + yaxis._offset + yaxis.d2p(y)];
    }"""
    place = canvas.evaluate(script, [x, y])
    page.mouse.move(*place)
    return place
