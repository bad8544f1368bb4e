"""Pages in headless Chromium.

    with open_page(tmp_path / "report.html") as page:  # a playwright page, with its figures drawn
        pick(page, "Zone", "FR")
        assert "FR" in page.locator("#forecasts .plot:visible").text_content()

The block fails on any console error and on any request beyond the file itself. To look at a page:

    python -m tests.browser report.html FOLDER  # one PNG for each section, on both devices
"""

import os
import shutil
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest

DEVICES = {
    "laptop": {"viewport": {"width": 1366, "height": 768}},
    "phone": {"viewport": {"width": 390, "height": 720}, "has_touch": True, "is_mobile": True},
}
_PATIENCE_MS = 120_000


@contextmanager
def open_page(file, device="laptop"):
    from playwright.sync_api import sync_playwright

    address = Path(file).resolve().as_uri()
    executable, faults = _chromium(), []

    def refuse(route):
        if route.request.url.partition("?")[0] == address:
            route.continue_()
        else:
            faults.append(f"request for {route.request.url}")
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=executable)
        try:
            page = browser.new_page(**DEVICES[device], offline=True)
            page.set_default_timeout(_PATIENCE_MS)
            page.route("**/*", refuse)
            page.on("console", lambda line: line.type == "error" and faults.append(line.text))
            page.on("pageerror", lambda error: faults.append(str(error)))
            page.on("dialog", lambda dialog: (faults.append("a dialog"), dialog.dismiss()))
            page.goto(address)
            assert not faults, faults
            wait_until_drawn(page)
            yield page
            assert not faults, faults
        finally:
            browser.close()


def pick(page, label, option):
    """Choose an option of the first visible picker with that label."""
    page.get_by_label(label, exact=True).locator("visible=true").first.select_option(option)
    wait_until_drawn(page)


def unfold(page, summary):
    """Open the first visible fold whose summary has that text."""
    page.locator("summary:visible", has_text=summary).first.click()
    page.evaluate("new Promise(requestAnimationFrame)")
    wait_until_drawn(page)


def assert_answers_first(page):
    """The first screen has the answer, most of a figure, and no open notice. Gives the answer."""
    screen, answer = page.viewport_size, page.locator(".answer:visible").first
    sentence, plot = answer.bounding_box(), page.locator(".plot:visible").first.bounding_box()
    assert sentence["y"] + sentence["height"] <= plot["y"]
    assert plot["y"] + min(plot["height"], 250) <= screen["height"]
    assert not page.locator("section:first-child p.notice:visible").count()
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    return answer.inner_text()


def screenshots(page, folder, device):
    """One PNG for each section, named by its id."""
    page.add_style_tag(content=".simulated { position: static }")
    for section in page.locator("section").all():
        section.screenshot(path=Path(folder) / f"{section.get_attribute('id')}-{device}.png")


def wait_until_drawn(page):
    page.wait_for_selector("body:not([data-ready=false])", state="attached")


def _chromium():
    for name in ("chromium", "chromium-browser", "google-chrome"):
        if found := shutil.which(name):
            return found
    return (pytest.fail if os.environ.get("CI") else pytest.skip)("There is no chromium on PATH")


if __name__ == "__main__":
    for name in DEVICES:
        with open_page(sys.argv[1], name) as opened:
            screenshots(opened, sys.argv[2], name)
