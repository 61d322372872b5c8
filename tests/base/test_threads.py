import threading

from bci_online.daemon.service import Parts, Service
from bci_online.daemon.setup import Setup
from bci_online.engine.engine import Options


def test_a_thread_that_dies_is_a_warning_in_the_status_and_a_traceback(monkeypatch):
    printed = []
    monkeypatch.setattr(threading, "excepthook", printed.append)
    with Service(Parts()) as service, service.wire(Setup.starter(["left", "right"], None, Options()), None) as daemon:
        thread = threading.Thread(target=lambda: 1 / 0, name="markers")
        thread.start()
        thread.join()
        daemon.status.update(0.0)
        assert any("'markers' has failed with ZeroDivisionError" in warning for warning in daemon.status.warnings)
    assert [death.thread for death in printed] == [thread]
    assert threading.excepthook == printed.append
