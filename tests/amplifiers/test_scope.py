"""By the configuration alone: nothing here may reach the network."""

import configparser
import os
from pathlib import Path

import pylsl
import pytest

from bci_online import InputError
from bci_online.amplifiers.lsl_scope import apply_scope, confine, own_configuration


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


def test_a_library_that_reads_only_files_is_given_one(monkeypatch):
    def unsupported(content):
        raise NotImplementedError

    monkeypatch.setattr(pylsl, "set_config_content", unsupported)
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setattr(os.path, "isfile", lambda path: False)
    apply_scope("machine")
    assert "ResolveScope = machine" in Path(os.environ["LSLAPICFG"]).read_text().splitlines()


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


LOOPBACK = "[multicast]\nResolveScope = machine\n"


def judge(monkeypatch, tmp_path, text):
    """The guard alone reads the file; LSL never does."""
    (tmp_path / "lsl.cfg").write_bytes(text.encode())
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl.cfg"))
    return own_configuration()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# our lab\n" + LOOPBACK, "line 1 is neither"),
        (LOOPBACK + "  ; indented\n", "line 3 is neither"),
        (LOOPBACK + "ListenAddress =\n", "line 3 gives ListenAddress no value"),
        ("[multicast]\nResolveScope = machine ; only here\n", "a line of its own"),
        ("[multicast]\nResolveScope = Machine\n", "'Machine' is none of"),
        ("[multicast]\nResolveScope: machine\n", "line 2 is neither"),
        ("[multicast\nResolveScope = machine\n", "lacks its ]"),
        (LOOPBACK + LOOPBACK, "line 4 sets ResolveScope a second time"),
        (LOOPBACK + "[ports]\nIPv6 = no\n", "'no' is none of"),
        (LOOPBACK + "[log]\nlevel = -4\n", "from -3 to 9"),
        (LOOPBACK + "MachineAddresses = {localhost}\n", "'localhost'"),
        (LOOPBACK + "Interfaces = {eth0}\n", "'eth0'"),
        ("[multicast]\nAddressesOverride = {127.0.0.1} ; only here\n", "not a list"),
        ("\ufeff" + LOOPBACK, "byte order mark"),
    ],
)
def test_what_liblsl_rejects_is_refused(monkeypatch, tmp_path, text, said):
    with pytest.raises(InputError, match=f"{said}.*whole network"):
        judge(monkeypatch, tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        LOOPBACK + "[lab]\nSessionID = a\n[multicast]\nListenAddress = 127.0.0.1\n",
        "; our lab\r\n\r\n[multicast] ; discovery\r\n  ResolveScope=machine\r\n",
        "Stray = 1\n" + LOOPBACK,
        LOOPBACK + "# TTLOverride = 1\n",
        LOOPBACK + "[log]\nlevel = -2 ; quiet\n",
        LOOPBACK + "SiteAddresses = {unused}\n",
    ],
)
def test_what_liblsl_accepts_is_accepted(monkeypatch, tmp_path, text):
    assert judge(monkeypatch, tmp_path, text) == tmp_path / "lsl.cfg"
