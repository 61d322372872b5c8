"""By the configuration alone: nothing here may reach the network."""

import configparser
import os
from pathlib import Path

import pylsl
import pytest

from bci_online import InputError
from bci_online.amplifiers.lsl_scope import apply_scope, confine


@pytest.fixture
def given_to_liblsl(monkeypatch):
    parser = configparser.ConfigParser()
    monkeypatch.setattr(pylsl, "set_config_content", parser.read_string)
    return parser


@pytest.mark.parametrize(
    ("scope", "resolved", "said"), [("machine", "machine", "--lsl-scope"), ("network", "site", "network")]
)
def test_scopes(given_to_liblsl, monkeypatch, scope, resolved, said):
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setattr(os.path, "isfile", lambda path: False)
    assert said in apply_scope(scope)
    assert given_to_liblsl["multicast"]["ResolveScope"] == resolved


def test_the_users_configuration_wins(given_to_liblsl):
    assert os.environ["LSLAPICFG"] in apply_scope("network")
    assert not given_to_liblsl.sections()


@pytest.mark.parametrize("content", [None, "no section"])
def test_a_broken_configuration_is_refused(given_to_liblsl, monkeypatch, tmp_path, content):
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    if content:
        (tmp_path / "lsl.cfg").write_text(content)
    with pytest.raises(InputError, match="whole network"):
        apply_scope("machine")


def test_confining_overrules_a_networked_configuration(monkeypatch, tmp_path):
    (tmp_path / "own.cfg").write_text(
        "[multicast]\nResolveScope = site\n[lab]\nKnownPeers = {192.0.2.1}\nSessionID = a"
    )
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "own.cfg"))
    confine(tmp_path)
    lines = Path(os.environ["LSLAPICFG"]).read_text().splitlines()
    assert {"ResolveScope = machine", "KnownPeers = {127.0.0.1}", "SessionID = a"} <= set(lines)
