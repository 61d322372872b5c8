import re

import pytest
from babel.messages.pofile import read_po

from bci_online.web.catalogue import SHIPPED, Catalogue, read_sentences
from bci_online.web.server import STATIC

with (SHIPPED / "en.po").open("rb") as file:
    ENGLISH = {entry.id for entry in read_po(file) if entry.id}


@pytest.mark.parametrize("language", ["de", "es", "fr"])
def test_each_language_has_every_sentence_with_its_placeholders(language):
    sentences = read_sentences(SHIPPED / f"{language}.po")
    assert set(sentences) == ENGLISH
    for english, translated in sentences.items():
        assert set(re.findall(r"\{\w+\}", english)) == set(re.findall(r"\{\w+\}", translated))


def test_what_the_page_says_is_in_the_catalogue():
    sources = [*STATIC.glob("*.js"), *STATIC.parent.glob("*.py")]
    said = {found for path in sources for found in re.findall(r"""\bsay\("([^"]+)"[,)]""", path.read_text("utf-8"))}
    said |= set(re.findall(r"data-say[^>]*>([^<]+)<", (STATIC / "index.html").read_text("utf-8")))
    assert len(said) > 80
    assert said <= ENGLISH


def test_a_family_adds_a_language_and_rewords_another(tmp_path):
    (tmp_path / "languages").mkdir()
    (tmp_path / "languages" / "it.po").write_text('msgid "Yes"\nmsgstr "Sì"\n', encoding="utf-8-sig")
    (tmp_path / "languages" / "de.po").write_text('msgid "{points} points"\nmsgstr "{punkte} {points}"\n')
    italian, german = Catalogue("it", tmp_path), Catalogue("de", tmp_path)
    assert (italian.say("Yes"), italian.say("No"), italian.describe()["offered"]["it"]) == ("Sì", "No", "Italiano")
    assert (german.say("{points} points", points=3), german.say("No")) == ("{punkte} 3", "Nein")


@pytest.mark.parametrize("content", [b"Yes = Jawohl\n", 'msgid "Yes"\nmsgstr "Jä"'.encode("cp1252")])
def test_a_catalogue_that_cannot_be_read_is_named(tmp_path, content):
    (tmp_path / "languages").mkdir()
    (tmp_path / "languages" / "de.po").write_bytes(content)
    german = Catalogue("de", tmp_path)
    assert "de.po cannot be read" in german.problem
    assert german.say("Yes") == "Ja"
