"""The report in a real browser."""

import shutil

import pandas
from playwright.sync_api import sync_playwright


def test_the_report_needs_no_network_keeps_text_as_text_and_answers_a_hover(runs, title):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page, requests, errors = browser.new_page(offline=True), [], []
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        address = (runs / "map/report.html").as_uri()
        page.goto(address)
        assert (page.title(), page.inner_text("h1")) == (title, title)
        assert "Detection thresholds" in page.inner_text("#verdict") and "outside the prior" in page.inner_text(".warnings")

        assert page.is_hidden("#tip")
        marks = "marks => marks.every(mark => getComputedStyle(mark).pointerEvents == 'none')"
        assert page.locator("figure path").evaluate_all(marks)
        page.locator(".point").nth(7).hover()
        row = pandas.read_csv(runs / "map/map.csv").iloc[7]
        assert f"omega0 = 1e-13, n = 0\nln B = {row['ln_b']:.2f} ± {row['ln_b_err']:.2f}" in page.inner_text("#tip")
        assert (requests, errors) == ([address], [])
        browser.close()
