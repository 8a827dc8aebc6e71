"""How boostedctl chooses a command's action, and checks its operands and flags."""

import pytest
from harness import ctl


@pytest.mark.parametrize("words, message", [
    ("battery charge can0", 'the action is "charge"; use one of status, cells, watch, clear-fault\n'),
    ("firmware flash can0", 'the action is "flash"; use one of info, get, stats, log, dump, enrol,'),
    ("battery status can0 --every 2", "status does not take --every"),
    ("battery clear-fault can0 --csv", "clear-fault does not take --csv"),
    ("firmware reset can0 --key k --old-key k", "reset does not take --old-key"),
    ("firmware info can0 more", "use `boostedctl firmware info BUS|TTY`"),
    ("firmware update can0 --key k", "use `boostedctl firmware update BUS|TTY IMAGE --key FILE`"),
    ("firmware reset can0", "use `boostedctl firmware reset BUS|TTY --key FILE`"),
    # These three pass the action's checks, and are refused for their values.
    ("battery STATUS can0 --yes --timeout 0", '--timeout is "0"'),
    ("firmware enrol can0 --key k --old-key k --timeout 0", '--timeout is "0"'),
    ("battery watch can0 --count 0", '--count is "0"')])
def test_wrong_usage_is_explained(words, message):
    done = ctl(*words.split(), status=2)
    assert message in done.stderr and done.stdout == ""
