import tempfile

import pytest

from bci_online.storage.keeper import FileWriter


@pytest.fixture
def keeper(own, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))  # where it rescues files
    monkeypatch.setattr("bci_online.storage.keeper.RETRY_S", 0.05)
    return own(FileWriter())
