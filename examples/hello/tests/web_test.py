#!/usr/bin/env python3
"""Checks hooks/web.py against a server of its own. An edit of the hook is installed only if this exits with 0."""

import json
import os
import subprocess
import threading
import unittest
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

WORKSPACE = Path(os.environ.get("OPENCODE_EVOLVE_WORKSPACE") or Path(__file__).parent.parent).resolve()
PAGE = "<script>x()</script><p>Updated 12:03</p><table><tr><td>Café<td>up</tr>\n<tr><td>API<td>down</tr></table>"


class Site(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200 if self.path == "/" else 503)
        self.send_header("Content-Type", "text/html; charset=iso-8859-1")
        self.end_headers()
        self.wfile.write(PAGE.encode("latin-1"))

    def log_message(self, *_):
        pass


class Web(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        server = HTTPServer(("127.0.0.1", 0), Site)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        cls.url = f"http://127.0.0.1:{server.server_port}/"

    def page(self, url, **args):
        given = json.dumps({"tool": "page", "args": {"url": url, **args}})
        hook = [WORKSPACE / "hooks/web.py", "execute_tool"]
        run = subprocess.run(hook, input=given, env={**os.environ, "no_proxy": "*"}, capture_output=True, text=True)
        self.assertEqual(run.returncode, 0, run.stderr)
        return json.loads(run.stdout)

    def test_gives_the_text(self):
        self.assertEqual(self.page(self.url)["result"], "Updated 12:03\nCafé up\nAPI down")

    def test_narrows_the_text(self):
        self.assertEqual(self.page(self.url, match="api")["result"], "API down")
        self.assertEqual(self.page(self.url, ignore="updated.*")["result"], "Café up\nAPI down")

    def test_says_why_it_failed(self):
        self.assertIn("503", self.page(self.url + "gone")["error"])

    def test_reads_no_files(self):
        self.assertIn("error", self.page(Path(__file__).resolve().as_uri()))


if __name__ == "__main__":
    unittest.main()
