import tempfile

import pytest

from bci_online.storage.writer import FileWriter


@pytest.fixture
def writer(own, tmp_path_factory, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))  # where it rescues files
    monkeypatch.setattr("bci_online.storage.writer.RETRY_S", 0.05)
    return own(FileWriter())
