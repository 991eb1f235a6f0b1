#!/usr/bin/env python3
"""A starter hook with one tool, web_page, which gives a page's text. A job can watch it.

It is a file of its own because it has a grant for the network, and an edit of such a hook waits for review.
"""

import hashlib
import json
import re
import sys
from html.parser import HTMLParser
from http.client import HTTPException
from urllib.parse import quote
from urllib.request import Request, urlopen

MOST_BYTES = 5_000_000
MOST_CHARACTERS = 6000
HIDDEN = {"script", "style", "template", "svg", "noscript"}
BLOCKS = set("p div br li tr dt h1 h2 h3 h4 h5 h6 title section article header footer nav table pre item entry".split())

TOOL = {
    "name": "page",
    "description": "Fetch a web page's text.",
    "parameters": {
        "url": "The http or https address",
        "match": {"type": "string", "optional": True, "description": "Keep only lines with this regex"},
        "ignore": {"type": "string", "optional": True, "description": "Remove this regex from each line"},
    },
    "permission": {"arg": "url"},
}


def discover(_):
    return {"name": "web", "test": "web_test.py", "tools": [TOOL], "stages": list(STAGES)}


def execute_tool(given):
    args = given["args"]
    if not re.match(r"https?://", args["url"], re.I):
        return {"error": "The url must start with http:// or https://."}
    try:
        match, ignore = (re.compile(args.get(name, ""), re.I) for name in ("match", "ignore"))
        lines = fetch(args["url"]).splitlines()
    except re.error as error:
        return {"error": f"That is not a regular expression: {error}."}
    except (OSError, HTTPException, ValueError) as error:
        return {"error": f"The page could not be fetched: {error}"}

    kept = (" ".join(ignore.sub("", line).split()) for line in lines if match.search(line))
    text = "\n".join(line for line in kept if line)
    if len(text) > MOST_CHARACTERS:
        # The digest lets a watch notice a change in the part that is cut off.
        text = f"{text[:MOST_CHARACTERS]}\n[Cut off: use match for the rest. Digest {digest(text.encode())}]"
    return {"result": text or "No text is left: the page needs JavaScript, or no line matches."}


def fetch(url):
    request = Request(quote(url, safe="%/:?#[]@!$&'()*+,;="), headers={"User-Agent": "opencode-evolve"})
    with urlopen(request, timeout=20) as response:
        data, kind = response.read(MOST_BYTES), response.headers.get_content_type()
        in_page = re.search(rb"""(?:charset|encoding)=["']?([\w-]+)""", data[:2000])
        charset = response.headers.get_content_charset() or (in_page[1].decode() if in_page else "utf-8")
    if not re.search(r"^text/|json|xml", kind):
        return f"A file of type {kind}, with {len(data)} bytes. Digest {digest(data)}"
    try:
        text = data.decode(charset, "replace")
    except LookupError:
        text = data.decode("utf-8", "replace")
    if "json" in kind:
        # With one value on each line, `match` can pick values out.
        return text.replace(',"', ',\n"').replace(', "', ',\n"')
    if "html" not in kind and "xml" not in kind and not re.match(r"\s*<(!doctype|html)", text, re.I):
        return text
    page = PageText()
    page.feed(re.sub(r"<!\[CDATA\[|\]\]>", "", text))
    page.close()
    return re.sub(r"[^\S\n]+", " ", "".join(page.pieces))


def digest(data):
    return hashlib.sha256(data).hexdigest()[:12]


class PageText(HTMLParser):
    """Collects what a reader would see, with a line for each paragraph, list item or row of a table."""

    def __init__(self):
        super().__init__()
        self.pieces, self.hidden = [], 0

    def handle_starttag(self, tag, _):
        self.hidden += tag in HIDDEN
        self.pieces.append("\n" if tag in BLOCKS else " ")

    def handle_endtag(self, tag):
        self.hidden -= tag in HIDDEN and self.hidden > 0
        self.pieces.append("\n" if tag in BLOCKS and tag != "dt" else "")

    def handle_data(self, data):
        if not self.hidden:
            self.pieces.append(re.sub(r"\s+", " ", data))


STAGES = {stage.__name__: stage for stage in (discover, execute_tool)}

if __name__ == "__main__":
    if sys.argv[1] not in STAGES:
        print(json.dumps({"error": f"unknown hook: {sys.argv[1]}"}))
        sys.exit(1)
    print(json.dumps(STAGES[sys.argv[1]](json.load(sys.stdin.buffer))))
