import pytest

from bci_online.selection.choice_request import read_write
from bci_online.selection.words import ALPHABETS
from bci_online.selection.writing import DELETE, DONE, Writing
from bci_online.tools.person.intent import next_to_write


def chances(writing):
    request, _ = writing.next_choice()
    return dict(zip(request.options, request.chances, strict=True))


@pytest.mark.parametrize(
    ("language", "sentence"),
    [
        ("en", "i don't like xqzzy"),
        ("de", "größer öl"),
        ("fr", "mon cœur s'arrête"),
        ("es", "mañana sí"),
        ("ru", "ёж тут"),
    ],
)
def test_any_word_can_be_written_and_the_letters_keep_their_places(language, sentence):
    writing, fixed = Writing(read_write(language)), [*ALPHABETS[language], " ", DELETE, DONE]
    while not writing.done:
        offered = chances(writing)
        assert list(offered)[: len(fixed)] == fixed
        assert min(offered.values()) > 0
        writing.take(next_to_write(sentence, writing.text, list(offered)), 0.9)
    assert writing.text == sentence


def test_likely_words_are_offered_and_the_persons_own_come_first():
    assert "please" in chances(Writing(read_write({"text": "Ple"})))
    offered = chances(Writing(read_write({"text": "call ", "sentences": ["Call Zbigniew, please"]})))
    assert max(offered, key=offered.get) == "zbigniew"


def test_delete_undoes_a_whole_word_and_is_as_likely_as_the_mistake():
    writing = Writing(read_write({"text": "my l"}))
    writing.take("life", 0.8)
    assert (writing.text, chances(writing)[DELETE]) == ("my life ", pytest.approx(0.2, abs=0.02))
    for text in ("my l", "my "):
        writing.take(DELETE, 0.9)
        assert writing.text == text


def test_the_first_choice_and_the_end_need_full_confidence():
    writing = Writing(read_write("en"))
    assert not writing.next_choice()[1]
    writing.take("a", 0.95)
    request, lenient = writing.next_choice()
    assert set(request.options) - set(lenient) == {DONE}
