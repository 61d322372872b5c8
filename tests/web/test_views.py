"""Every view of the page in a real browser, with its parts handed in."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from bci_online.tools.start.cli import STEPS
from bci_online.web.page import Page
from bci_online.web.server import WebServer
from tests.support.browser import fits, press
from tests.support.page_states import PHRASES, views
from tests.support.processes import until

expect.set_options(timeout=90_000)
JARGON = re.compile(r"AUC|LSL|kernel|recipe|decoder|\bmodel\b|\bright\b(?! hand| alone)|µV|\bHz\b", re.IGNORECASE)
COUNT_TONES = """() => {
    window.tones = 0;
    OscillatorNode.prototype.start = () => { window.tones += 1; };
    OscillatorNode.prototype.stop = () => {};
    speechSynthesis.getVoices = () => [];
}"""


@pytest.fixture
def served(own, page):
    served = Page(own(WebServer(0, page=True)), "start", STEPS)
    page.emulate_media(reduced_motion="reduce")
    page.goto(served.server.url)
    expect(page.locator("#wish-play")).to_be_visible()
    return served


def show(served, page, name, parts, button=None):
    served.show(**parts, marked=name)
    until(lambda: page.evaluate("import('/static/store.js').then(({ parts }) => parts.marked)") == name)
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    if button:
        press(page, button)


def set_figures(page, on):
    page.evaluate("(figures) => import('/static/store.js').then(({ update }) => update({ figures }))", on)


def test_every_view_fits_is_plain_and_has_no_serious_barrier(served, page):
    axe, faults = Axe(), []
    for name, parts, button in views():
        show(served, page, name, parts, button)
        plain = page.inner_text("main")
        faults += [(name, word) for word in JARGON.findall(plain.replace("Left and right", ""))]
        for figures in (False, True):
            set_figures(page, figures)
            if figures and page.inner_text("main") == plain:
                continue
            found = axe.run(page).response["violations"]
            serious = [each for each in found if each["impact"] in ("serious", "critical")]
            faults += [(name, each["id"], each["nodes"][0]["target"]) for each in serious]
            faults += [] if fits(page) else [(name, figures, "does not fit")]
        set_figures(page, False)
    assert not faults


def test_phrases_are_edited_by_keyboard_and_stay_text_in_one_central_column(served, page):
    parts = {name: parts for name, parts, _ in views()}
    show(served, page, "answer", parts["answer"], "#edit-phrases")
    page.keyboard.type("\nI am tired")
    press(page, "#save-phrases")
    expect(page.locator("#refusal")).to_contain_text("twice")
    page.fill("#phrases", "\n".join(PHRASES))
    press(page, "#save-phrases")
    expect(page.locator("#phrase-count")).to_contain_text(PHRASES[0])
    assert list(served.wishes.phrases) == PHRASES

    show(served, page, "board", parts["board"])
    assert page.locator("#options bdi").all_text_contents() == PHRASES
    rows = [row.bounding_box() for row in page.locator("#options li").all()]
    assert all(row["x"] + row["width"] / 2 == pytest.approx(1366 / 2, abs=2) for row in rows)
    assert 0 < rows[0]["y"] < rows[-1]["y"] + rows[-1]["height"] < 768
    show(served, page, "chosen", parts["chosen"])
    expect(page.locator("#chosen")).to_have_text(PHRASES[0])
    expect(page.locator("#chosen")).to_be_focused()
    assert page.locator("main img, bdi *").count() == 0


def test_attempted_movement_and_sound_are_as_wished(served, page):
    page.evaluate(COUNT_TONES)
    parts = {name: parts for name, parts, _ in views()}
    for answer in ("hand", "left", "attempt"):
        press(page, f"#wish-{answer}")
    until(lambda: served.step == "connect")
    assert (served.wishes.trained_hand, served.wishes.effort) == ("left", "attempt")
    show(served, page, "train", parts["welcome"] | {"step": "train"})
    expect(page.locator("#signs")).to_contain_text("Try to open and close your left hand")
    show(served, page, "silent", {"cue": {"task": "left", "seconds": 600}})
    assert page.evaluate("window.tones") == 0
    press(page, "#sound", "Space")
    before = page.evaluate("window.tones")
    show(served, page, "heard", {"cue": {"task": "right", "seconds": 600}})
    assert page.evaluate("window.tones") > before


def test_a_serial_port_is_offered(served, page):
    parts = {name: parts for name, parts, _ in views()}
    show(served, page, "connect", parts["connect"] | {"offers": {"caps": {}, "boards": {"cyton": ["C3", "C4"]}}})
    press(page, "#source-board", "Space")
    press(page, "#port-offers button")
    expect(page.locator("#serial-port")).to_have_value("COM3")
