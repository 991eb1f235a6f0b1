#!/usr/bin/env python3
"""Posts reports to a Slack or Discord channel, through the incoming webhook at WEBHOOK_URL.

A report is a model's text, so it must ping nobody, and the service must not fetch its links for a preview.
The URL is a secret, and an error becomes an alert, so no error quotes it.
"""

import html
import json
import os
import re
import sys
import time
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import HTTPRedirectHandler, Request, build_opener

# A run stops in time for the default hook_timeout of 30 s, and the next run goes on from there.
DEADLINE = time.time() + 25
ROOM_FOR_TITLE = 40
HEADERS = {"Content-Type": "application/json", "User-Agent": "DiscordBot (opencode-evolve, 1)"}


class Slack:
    name = "Slack"
    most_characters = 4000
    seconds_apart = 1

    def __init__(self, url):
        self.url = url

    def escape(self, text):
        # Mentions are written <!here> or <@U123>. An invisible space disarms their bare forms too.
        return re.sub(r"(?i)@(?=(here|channel|everyone)\b)", "@\u200b", html.escape(text, quote=False))

    def body(self, text):
        return {"text": text, "mrkdwn": False, "unfurl_links": False, "unfurl_media": False}


class Discord:
    name = "Discord"
    most_characters = 2000
    seconds_apart = 0.4

    def __init__(self, url):
        # Without `wait`, Discord reports success even for a message that it drops.
        self.url = url + ("&" if "?" in url else "?") + "wait=true"

    def escape(self, text):
        return text

    def body(self, text):
        suppress_embeds = 4
        return {"content": text, "allowed_mentions": {"parse": []}, "flags": suppress_embeds}


class Progress:
    """A failed run is given the same reports again. This holds what it has posted, and when the next post may go."""

    file = Path("data/webhook-progress.json")

    def __init__(self):
        self.posted, self.not_before = set(), 0
        with suppress(OSError, ValueError, LookupError, TypeError):
            stored = json.loads(self.file.read_bytes())
            self.posted = set(stored["posted"])
            self.not_before = stored["not_before"] if stored["not_before"] < time.time() + 3600 else 0

    def save(self):
        # If the file can't be written, the worst that follows is a message that comes twice.
        with suppress(OSError):
            self.file.unlink(missing_ok=True)
            if self.posted or self.not_before > time.time():
                self.file.parent.mkdir(exist_ok=True)
                with self.file.open("x") as file:
                    json.dump({"posted": list(self.posted), "not_before": self.not_before}, file)


class Undelivered(Exception):
    pass


def discover(_):
    return {"name": "webhook", "stages": ["deliver"]}


def deliver(given):
    try:
        if given["reports"]:
            post_all(find_service(), given["reports"], Progress())
    except Undelivered as error:
        return {"error": str(error)}
    return {}


def find_service():
    url = os.environ.get("WEBHOOK_URL", "").strip()
    if not url:
        raise Undelivered("WEBHOOK_URL is not set. Put WEBHOOK_URL=<the webhook's URL> into the workspace's .env.")
    if not re.fullmatch(r"https?://[\w.:\[\]-]+/[!-~]+", url, re.A):
        raise Undelivered("WEBHOOK_URL must be the webhook's whole URL, from https:// on.")
    if re.search(r"/api(/v\d+)?/webhooks/", url):
        # Discord also takes Slack's format, at .../slack, but there a message can't turn mentions off.
        return Discord(re.sub(r"/slack/?(?=\?|$)", "", url))
    return Slack(url)


def post_all(service, reports, progress):
    messages = {key: text for report in reports for key, text in messages_of(service, report)}
    for key, text in messages.items():
        while key not in progress.posted:
            if max(progress.not_before, time.time()) > DEADLINE:
                raise Undelivered(f"{service.name} limits the rate of messages, so the rest follows later.")
            time.sleep(max(0, progress.not_before - time.time()))
            is_posted, pause = post(service, text)
            progress.not_before = time.time() + pause
            if is_posted:
                progress.posted.add(key)
            progress.save()
    # Waiting out the last pause keeps the next run within the rate, and leaves nothing to store.
    if progress.not_before < DEADLINE:
        time.sleep(max(0, progress.not_before - time.time()))
    progress.posted -= messages.keys()
    progress.save()


def messages_of(service, report):
    """Gives a key and the text for each message that the report takes."""
    pieces = list(split(service, report["message"].encode(errors="replace").decode()))
    for number, piece in enumerate(pieces, 1):
        count = f" ({number}/{len(pieces)})" if len(pieces) > 1 else ""
        yield f"{report['id']}/{number}", f"evolve {report['kind']}{count}\n{service.escape(piece)}"


def split(service, text):
    """Cuts a text into pieces that fit when escaped, after a line or a word where there is one near the limit."""
    while text.strip():
        end = min(len(text), service.most_characters)
        # An emoji may count as two characters, as it does in UTF-16.
        while len(service.escape(text[:end]).encode("utf-16-le")) // 2 > service.most_characters - ROOM_FOR_TITLE:
            end -= 20
        if end < len(text):
            end = text.rfind("\n", end * 9 // 10, end) + 1 or text.rfind(" ", end * 9 // 10, end) + 1 or end
        yield text[:end]
        text = text[end:]


def post(service, text):
    """Gives whether the service took the message, and the seconds to wait before the next request."""
    request = Request(service.url, json.dumps(service.body(text)).encode(), HEADERS)
    try:
        with build_opener(NoRedirects).open(request, timeout=15) as response:
            is_spent = response.headers["X-RateLimit-Remaining"] == "0"
            reset = seconds(response.headers["X-RateLimit-Reset-After"]) if is_spent else 0
            return True, max(reset, service.seconds_apart)
    except HTTPError as error:
        answer = error.read(2000).decode(errors="replace")
        if error.code == 429:
            in_body = re.search(r'"retry_after":\s*([\d.]+)', answer)
            return False, max(seconds(error.headers["Retry-After"] or (in_body and in_body[1])), 1)
        # Slack names the cause with a word such as no_service, and Discord in a "message".
        cause = re.search(r'^\w+$|(?<="message": ")[\w ]+', answer.replace('":"', '": "'))
        advice = "It is tried again later." if error.code >= 500 else "Check WEBHOOK_URL."
        raise Undelivered(f"{service.name} answered {error.code} {cause[0] if cause else error.reason}. {advice}")
    except (OSError, HTTPException, UnicodeError) as error:
        raise Undelivered(f"{service.name} could not be reached: {error}")


def seconds(text):
    return float(text) if re.fullmatch(r"\d+(\.\d+)?", text or "") else 5


class NoRedirects(HTTPRedirectHandler):
    """Python would follow a redirect with a GET, which succeeds and posts nothing."""

    def redirect_request(self, *_):
        return None


STAGES = {"discover": discover, "deliver": deliver}

if __name__ == "__main__":
    stage = STAGES.get(sys.argv[1], lambda _: {"error": f"unknown hook: {sys.argv[1]}"})
    print(json.dumps(stage(json.load(sys.stdin.buffer))))
