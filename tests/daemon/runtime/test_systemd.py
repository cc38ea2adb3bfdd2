import logging

from groundhum.daemon.runtime.systemd import LogFormat


def test_every_line_has_a_priority_for_the_journal_or_else_a_time():
    record = logging.makeLogRecord(
        {"msg": "one\ntwo", "levelno": 30, "levelname": "WARNING", "created": 60}
    )
    assert LogFormat(journal=True).format(record) == "<4>one\n<4>two"
    assert LogFormat(journal=False).format(record).startswith("1970-01-01T00:01:00Z warning: one\n")
