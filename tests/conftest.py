import itertools
import signal

import pytest

pytest.register_assert_rewrite("harness", "gateway_harness", "phone")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TZ", "UTC")


@pytest.fixture
def start(own_folder):
    """Starts daemons. One that the test leaves running must still stop cleanly."""
    from harness import Daemon

    daemons = []
    numbers = itertools.count()

    def start_daemon(*arguments, **options):
        daemon = Daemon(f"daemon{next(numbers)}", *arguments, **options)
        daemons.append(daemon)
        daemon.wait(daemon.is_ready)
        return daemon

    yield start_daemon
    running = [daemon for daemon in daemons if daemon.process.poll() is None]
    try:
        for daemon in running:
            daemon.process.send_signal(signal.SIGCONT)
            daemon.stop()
    finally:
        for daemon in running:
            daemon.process.kill()
