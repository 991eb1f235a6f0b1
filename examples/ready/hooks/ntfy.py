#!/usr/bin/env python3
"""Delivers reports to a phone, through ntfy.

NTFY_URL is the topic's address, such as https://ntfy.sh/a-secret-topic. For a protected topic, put the login
into it: https://name:password@host/topic, or https://:token@host/topic.

The URL is a secret, and an error becomes an alert, so no error quotes it.
"""

import json
import os
import re
import sys
from base64 import b64encode
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import unquote
from urllib.request import HTTPRedirectHandler, Request, build_opener

# From 4,096 bytes on, ntfy turns a message into an attachment, or refuses it.
MOST_BYTES = 4000
# A run that fails is given the same reports again. This file says which of their messages need not be sent twice.
SENT = Path("data/ntfy-sent.txt")
TOPIC_URL = re.compile(r"(https?://)(?:([^/]*)@)?([\w.:\[\]-]+/[!-~]*?[\w-])/?(\?[!-~]*)?", re.A)


class Undelivered(Exception):
    pass


def discover(_):
    return {"name": "ntfy", "stages": ["deliver"]}


def deliver(given):
    messages = {key: message for report in given["reports"] for key, message in messages_of(report)}
    sent = set(SENT.read_text(errors="replace").split()) if SENT.is_file() else set()
    try:
        for key, message in messages.items():
            if key not in sent:
                publish(*message)
                sent.add(key)
                remember(sent)
    except Undelivered as error:
        return {"error": str(error)}
    remember(sent - messages.keys())
    return {}


def messages_of(report):
    """Gives a key, the headers and the body for each message that the report takes."""
    pieces = list(split(report["message"].encode(errors="replace")))
    for number, piece in enumerate(pieces, 1):
        count = f" ({number}/{len(pieces)})" if len(pieces) > 1 else ""
        tags = {"Tags": "warning"} if report["kind"] == "alert" else {}
        yield f"{report['id']}/{number}", ({"Title": f"evolve {report['kind']}{count}", **tags}, piece)


def split(data):
    """Cuts UTF-8 after a line or a word where there is one near the limit, and never inside a character."""
    while len(data) > MOST_BYTES:
        head = data[:MOST_BYTES].decode(errors="ignore").encode()
        end = head.rfind(b"\n", -400) + 1 or head.rfind(b" ", -400) + 1 or len(head)
        yield data[:end]
        data = data[end:]
    if data.strip():
        yield data


def publish(headers, body):
    url, login = topic()
    request = Request(url, body, {**headers, **login, "Content-Type": "text/plain; charset=utf-8"})
    try:
        build_opener(NoRedirects).open(request, timeout=15).close()
    except HTTPError as error:
        advice = "It is tried again later." if error.code == 429 or error.code >= 500 else "Check NTFY_URL."
        raise Undelivered(f"ntfy answered {error.code} {error.reason}. {advice}")
    except (OSError, HTTPException, UnicodeError) as error:
        raise Undelivered(f"ntfy could not be reached: {error}")


def topic():
    """Gives the topic's URL without its login, and that login as a header."""
    url = os.environ.get("NTFY_URL", "").strip()
    if not url:
        raise Undelivered("NTFY_URL is not set. Put NTFY_URL=https://ntfy.sh/<topic> into the workspace's .env.")
    parts = TOPIC_URL.fullmatch(url)
    if not parts:
        raise Undelivered("NTFY_URL must be a topic's whole address, as in https://ntfy.sh/<topic>.")
    scheme, login, address, query = parts.groups("")
    headers = {"Authorization": "Basic " + b64encode(unquote(login).encode()).decode()} if login else {}
    return scheme + address + query, headers


def remember(sent):
    # If the file can't be written, the worst that follows is a message that comes twice.
    with suppress(OSError):
        SENT.unlink(missing_ok=True)
        if sent:
            SENT.parent.mkdir(exist_ok=True)
            with SENT.open("x") as file:
                file.write("\n".join(sorted(sent)))


class NoRedirects(HTTPRedirectHandler):
    """Python would follow a redirect with a GET, which succeeds and publishes nothing."""

    def redirect_request(self, *_):
        return None


STAGES = {"discover": discover, "deliver": deliver}

if __name__ == "__main__":
    stage = STAGES.get(sys.argv[1], lambda _: {"error": f"unknown hook: {sys.argv[1]}"})
    print(json.dumps(stage(json.load(sys.stdin.buffer))))
