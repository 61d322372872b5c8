"""A real browser, found on PATH or through BCI_BROWSER."""

import os
import shutil
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome", "msedge")
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def find_browser():
    return os.environ.get("BCI_BROWSER") or next(filter(None, map(shutil.which, NAMES)), None)


@contextmanager
def chromium(width=1366, height=768):
    with sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=find_browser(), args=[*QUIET, only_loopback])
        try:
            yield browser.new_page(viewport={"width": width, "height": height})
        finally:
            browser.close()


def fits(page):
    """Whether the page needs no scrolling, and no card or panel spills over."""
    return page.evaluate(
        """[document.documentElement, ...document.querySelectorAll(".card:not(.grow), .panel, #board")].every(
            (box) => box.scrollHeight <= box.clientHeight + 1 && box.scrollWidth <= box.clientWidth + 1)"""
    )


def press(page, selector, key="Enter"):
    """By keyboard alone."""
    target = page.locator(selector)
    expect(target).to_be_visible()
    expect(target).to_be_enabled()
    expect(page.locator("[inert]").locator(selector)).to_have_count(0)  # the cues may still cover it
    for _ in range(60):
        if target.evaluate("(element) => element === document.activeElement"):
            return page.keyboard.press(key)
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {selector}")
