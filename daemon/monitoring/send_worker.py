"""Sends one message with Apprise: the request on standard input, the failure on standard output.

Apprise's own log lines can hold parts of an address, so only fixed phrases leave this process.
"""

import io
import json
import logging
import re
import sys

from groundhum.daemon.runtime.child import follow_parent

NOT_AN_ADDRESS = "Apprise does not understand it, or lacks a package for that service"


def _send(url: str, title: str, body: str, kind: str) -> str:
    import apprise

    log = io.StringIO()
    logging.basicConfig(stream=log, level=logging.WARNING)
    services = apprise.Apprise()
    if not services.add(url):
        return NOT_AN_ADDRESS
    if not body or services.notify(body, title, kind, body_format="text"):
        return ""
    if code := re.search(r"error=([45]\d\d)\b", log.getvalue()):
        return f"the service answers with HTTP status {code[1]}"
    return "the service cannot be reached, or refuses the message"


def main() -> None:
    follow_parent()
    answer, sys.stdout = sys.stdout, sys.stderr
    json.dump(_send(**json.load(sys.stdin)), answer)
    answer.flush()


if __name__ == "__main__":
    main()
