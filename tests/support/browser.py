"""Headless Chromium, as the system has it."""

import os
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from playwright.sync_api import expect, sync_playwright

from support.environment import program

OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 90_000
DESKTOP = {"width": 1400, "height": 1500}
PHONE = {"width": 360, "height": 740}
HOSTILE = "<i id=x>a</i>&amp;%{x}</script>"
"""A name that would be markup to a page, a chart label or a script element."""


@contextmanager
def browser_page(**options):
    """A page with `errors`, all that its console complained of, and `fetched`, its requests."""
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"), args=OFFLINE)
        yield _new_page(browser, **options)
        browser.close()


def second_page(page):
    """Another person's page, which shares no storage with the first."""
    return _new_page(page.context.browser)


def _new_page(browser, **options):
    page = browser.new_page(**{"viewport": DESKTOP, **options})
    page.set_default_timeout(PATIENCE_MS)
    page.errors, page.fetched = [], []
    page.on("pageerror", lambda error: page.errors.append(error.stack))
    page.on("console", lambda m: m.type in ("error", "warning") and page.errors.append(m.text))
    page.on("request", lambda request: page.fetched.append(request.url))
    return page


def look(page, state):
    """If SCREENSHOTS names a folder, save the page there at both widths, for a person to see."""
    if folder := os.environ.get("SCREENSHOTS"):
        for name, size in (("phone", PHONE), ("desktop", DESKTOP)):
            page.set_viewport_size({**size, "height": DESKTOP["height"]})
            page.wait_for_timeout(500)  # Plots follow a new width in their own time.
            page.screenshot(path=Path(folder, f"{state}-{name}.png"))


def panel(within, title):
    """The first plot card whose title begins so."""
    return within.locator(f'figure:has(.canvas[aria-label^="{title}"])').first


def traces(card):
    """A drawn plot's traces, by name."""
    expect(card.locator(".main-svg").first).to_be_visible()
    drawn = card.locator(".canvas").evaluate("node => node.data")
    return {trace.get("name"): trace for trace in drawn}


def fits_a_phone(page):
    page.set_viewport_size(PHONE)
    return page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


def x_range(card):
    return card.locator(".canvas").evaluate("node => node.layout.xaxis.range")


def printed(page, path):
    """Print on A4 portrait. Gives the text, and the sheets as RGB at a pixel to a CSS pixel."""
    page.pdf(path=path, format="A4")
    text = subprocess.check_output([program("pdftotext"), path, "-"], text=True)
    pictures = subprocess.check_output([program("pdftoppm"), "-r", "96", path])
    head = re.match(rb"P6\s(\d+) (\d+)\s255\s", pictures)
    width, height = int(head[1]), int(head[2])
    sheets = np.frombuffer(pictures, np.uint8).reshape(-1, head.end() + 3 * width * height)
    return text, sheets[:, head.end() :].reshape(-1, height, width, 3)
