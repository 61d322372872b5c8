"""Every view of the page in a real browser, with its parts handed in."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from bci_online.daemon.dashboard import GETTING_READY
from bci_online.tools.start.cli import STEPS
from bci_online.web.page import Page
from bci_online.web.server import WebServer
from tests.support.browser import fits, press
from tests.support.page_states import PHRASES, views
from tests.support.processes import until

expect.set_options(timeout=90_000)
JARGON = re.compile(r"AUC|LSL|kernel|recipe|decoder|\bmodel\b|\bright\b(?! hand| alone)|µV|\bHz\b", re.IGNORECASE)
ENGLISH = re.compile(r"\b(?:the|and|you|your|it|is|of|to)\b(?! these)", re.IGNORECASE)
PARTS = {name: parts for name, parts, _ in views()}
READY = {"source": PARTS["no signal"]["source"], "status": PARTS["cap"]["status"], "model": PARTS["speak"]["model"]}
TEXT_STARTS = """(phrases) => phrases.map((phrase) => {
    const range = document.createRange();
    range.selectNodeContents(phrase);
    return Math.round(range.getBoundingClientRect().left);
})"""
DARK_AND_SAYS = """(said) => document.querySelector("#question[data-phase=dark] h2")?.textContent.includes(said)"""
COUNT_TONES = """() => {
    window.tones = 0;
    OscillatorNode.prototype.start = () => { window.tones += 1; };
    OscillatorNode.prototype.stop = () => {};
    speechSynthesis.getVoices = () => [];
}"""


@pytest.fixture
def served(own, page):
    served = Page(own(WebServer(0, page=True)), "start", STEPS)
    served.handlers["seen"] = lambda _: None
    page.emulate_media(reduced_motion="reduce")
    page.goto(served.server.url)
    expect(page.locator("#prefer-play")).to_be_visible()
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


def test_every_view_fits_a_small_screen_and_the_persons_views_are_translated(served, page):
    page.set_viewport_size({"width": 1024, "height": 600})
    page.select_option("#language", "de")
    expect(page.locator("#prefer-play")).to_contain_text("Spielen")
    faults = []
    for name, parts, button in views("de"):
        show(served, page, name, parts, button)
        faults += [] if fits(page) else [(name, "does not fit")]
        if served.step not in ("connect", "check", "progress") and name != "lost":  # the rest is for the helper
            text = page.inner_text("#cover" if page.locator("#desk[inert]").count() else "#desk")
            faults += [(name, word) for word in ENGLISH.findall(text.replace("please open the window", ""))]
    assert not faults


def test_phrases_are_edited_in_groups_and_stay_text_in_one_central_column(served, page):
    show(served, page, "speak", PARTS["untested"] | PARTS["speak"], "#edit-phrases")
    page.keyboard.type("\nI am  Tired")
    press(page, "#save-phrases")
    expect(page.locator("#refusal")).to_contain_text("looks like it")
    page.fill("#phrases", "\n".join([*PHRASES, "", "Pain:", "My head"]))
    press(page, "#save-phrases")
    expect(page.locator("#speak-home")).to_be_visible()
    expect(page.locator("#refusal")).to_be_hidden()
    assert (list(served.preferences.phrases), served.preferences.groups) == (PHRASES, {"Pain": ("My head",)})
    expect(page.locator("#utterances li").last).to_contain_text(PHRASES[0])
    assert page.locator("#utterances time").count() == 4

    show(served, page, "board", READY | PARTS["board"])
    assert page.locator("#options bdi").all_text_contents()[:-1] == PHRASES
    rows = [row.bounding_box() for row in page.locator("#options li").all()]
    assert all(row["x"] + row["width"] / 2 == pytest.approx(1366 / 2, abs=2) for row in rows)
    assert 0 < rows[0]["y"] < rows[-1]["y"] + rows[-1]["height"] < 768
    assert len(set(page.locator("#options bdi").evaluate_all(TEXT_STARTS))) == 1  # the Hebrew one too
    assert page.locator("main img, bdi *").count() == 0


def test_a_model_that_is_not_proven_is_warned_of_and_cannot_speak(served, page):
    show(served, page, "untested", READY | PARTS["untested"])
    expect(page.locator("#speak-verdict")).to_contain_text("It is not tested yet")
    expect(page.locator("#speak")).to_be_disabled()


@pytest.mark.parametrize("failure", ["amplifier", "program"])
def test_a_question_goes_dark_and_says_why(served, page, failure):
    show(served, page, "lit", READY | PARTS["board"])
    expect(page.locator("#question")).to_have_attribute("data-phase", "doing")
    if failure == "amplifier":
        show(served, page, "lost", {"status": PARTS["lost"]["status"]})
    else:
        served.server.call(lambda: [link.abort() for link in served.server._clients["/page"].values()])
    said = "signal cannot be used" if failure == "amplifier" else "This question is over"
    page.wait_for_function(DARK_AND_SAYS, arg=said)


def test_a_call_sounds_though_sound_is_off_until_the_carer_comes(served, page):
    page.evaluate(COUNT_TONES)
    asked = []
    served.handlers |= {"silence": asked.append}
    page.click("#details")  # as the carer's last click does, this lets the page sound
    show(served, page, "calling", READY | PARTS["writing"] | PARTS["calling"])
    expect(page.locator("#call")).to_contain_text("no medical alarm")
    page.wait_for_function("() => window.tones > 0")
    page.click("#silence")
    until(lambda: asked)
    expect(page.locator("#call")).to_be_hidden()


def test_the_page_calls_by_itself_when_the_program_stays_away(served, page):
    show(served, page, "menu", READY | PARTS["menu"] | {"silent": True})
    expect(page.locator("#call")).to_be_hidden()
    page.evaluate("() => { const now = performance.now.bind(performance); performance.now = () => now() + 71000; }")
    expect(page.locator("#call")).to_contain_text("The program has stopped. Start it again")


def test_space_pauses_wherever_the_focus_is(served, page):
    held, run = [], PARTS["cue"]["run"]
    served.handlers |= {"hold": held.append, "bear": lambda _: None, "stop": held.append}
    show(served, page, "fault", READY | {"run": run | {"fault": "C3: flat."}})
    page.click("#bear")
    page.keyboard.press("Space")
    show(served, page, "paused", {"run": run | {"paused": True}})
    page.click("#stage", position={"x": 50, "y": 50})
    page.keyboard.press("Space")
    page.focus("#stop")
    page.keyboard.press("Space")
    until(lambda: len(held) == 3)
    assert held == [True, False, False]


def test_a_trials_end_is_marked_and_its_outcome_waits(served, page):
    for name in ("welcome", "cue", "rebound"):
        show(served, page, name, READY | PARTS[name])
    assert (page.inner_text("#cue"), page.inner_text("#lead")) == ("Relax", "Stay relaxed")
    show(served, page, "outcome", PARTS["outcome"])
    assert (page.inner_text("#cue"), page.inner_text("#lead")) == ("Miss", "It read: Right hand")


def test_centring_is_not_called_a_fault(served, page):
    show(served, page, "centring", READY | {"run": PARTS["cue"]["run"] | {"fault": GETTING_READY}})
    assert page.inner_text("#message") == GETTING_READY
    expect(page.locator("#bear")).to_be_hidden()


def test_a_double_click_is_one_click(served, page):
    page.dblclick("#prefer-play")
    expect(page.locator("#prefer-attempt")).to_be_visible()
    asked = []
    served.handlers["choose"] = asked.append
    show(served, page, "speak", READY | PARTS["untested"])
    page.dblclick("#yes-or-no")
    page.click("#go-train")
    until(lambda: served.step == "train")
    assert (asked, served.preferences.goal) == ([["Yes", "No"]], None)


def test_a_result_can_be_seen_again_and_starting_afresh_is_confirmed(served, page):
    show(served, page, "result", READY | {"step": "train"} | PARTS["not yet"], "#to-ready")
    press(page, "#to-result")
    expect(page.locator("#verdict")).to_have_text("Hits: 8 of 10")
    show(served, page, "it works", PARTS["it works"])
    show(served, page, "after a poor game", {"model": PARTS["not yet"]["model"]})
    expect(page.locator("#headline:not(.grade-good)")).to_have_text("It does not work yet")
    set_figures(page, True)
    show(served, page, "progress", PARTS["progress"])
    expect(page.locator("#from-starter")).to_be_hidden()
    show(served, page, "afresh", {"history": PARTS["progress"]["history"] | {"in_use": "starter"}})
    expect(page.locator("#from-starter")).to_be_visible()


def test_the_cap_check_says_what_to_do_and_invites_nobody_to_go_on_with_a_fault(served, page):
    show(served, page, "off", PARTS["no signal"])
    expect(page.locator("#cap-verdict")).to_contain_text("Switch the amplifier on")
    expect(page.locator("#to-train")).to_be_disabled()
    show(served, page, "dead", READY | PARTS["dead hand area"])
    expect(page.locator("#cap-verdict")).to_contain_text("over a hand area")
    expect(page.locator("#to-train:not(.primary)")).to_have_text("Go on anyway")


def test_attempted_movement_and_sound_are_as_chosen(served, page):
    page.evaluate(COUNT_TONES)
    for answer in ("hand", "left", "attempt"):
        press(page, f"#prefer-{answer}")
    until(lambda: served.step == "connect")
    assert (served.preferences.trained_hand, served.preferences.effort) == ("left", "attempt")
    show(served, page, "train", PARTS["welcome"] | {"step": "train"})
    expect(page.locator("#signs")).to_contain_text("Try to open and close your left hand")
    show(served, page, "silent", {"cue": {"task": "left", "seconds": 600}})
    assert page.evaluate("window.tones") == 0
    press(page, "#sound", "Space")
    before = page.evaluate("window.tones")
    show(served, page, "heard", {"cue": {"task": "right", "seconds": 600}})
    assert page.evaluate("window.tones") > before


def test_a_serial_port_is_offered(served, page):
    show(served, page, "connect", PARTS["connect"] | {"offers": {"caps": {}, "boards": {"cyton": ["C3", "C4"]}}})
    press(page, "#source-board", "Space")
    press(page, "#port-offers button")
    expect(page.locator("#serial-port")).to_have_value("COM3")
