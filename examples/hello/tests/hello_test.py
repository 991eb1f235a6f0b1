#!/usr/bin/env python3
"""Checks hooks/hello.py. An edit of the hook is installed only if this exits with 0."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

WORKSPACE = Path(os.environ.get("OPENCODE_EVOLVE_WORKSPACE") or Path(__file__).parent.parent).resolve()
PROMPTS = {"preamble": "Be brief.", "chat": "Chat.", "heartbeat": "Review.", "recover": "Repair."}
TIME = {"now": "2026-12-23T22:53:00-10:00", "timezone": "Pacific/Honolulu"}


class Hello(unittest.TestCase):
    def setUp(self):
        # The hook keeps its notes in the working directory, so each test gets an empty one.
        self.folder = tempfile.TemporaryDirectory()
        self.addCleanup(self.folder.cleanup)

    def call(self, stage, **fields):
        given = json.dumps({"hook": stage, "prompts": PROMPTS, **TIME, **fields})
        hook = [WORKSPACE / "hooks/hello.py", stage]
        run = subprocess.run(hook, input=given, cwd=self.folder.name, capture_output=True, text=True)
        self.assertEqual(run.returncode, 0, run.stderr)
        return json.loads(run.stdout)

    def tool(self, tool, **args):
        return self.call("execute_tool", tool=tool, args=args)

    def test_keeps_its_name(self):
        self.assertEqual(self.call("discover")["name"], "hello")

    def test_prompt_starts_with_the_preamble(self):
        self.assertEqual(self.call("mutate_request", session={"agent": "evolve"})["system"][0], "Be brief.")

    def test_chats_and_jobs_know_the_owner(self):
        self.tool("note_write", name="owner.md", content="Allergic to nuts." + " And more." * 1000)
        for session in ({"agent": "evolve"}, {"agent": "evolve", "job": "menu"}):
            prompt = "\n".join(self.call("mutate_request", session=session)["system"])
            self.assertRegex(prompt, "(?s)Allergic to nuts.*There is more")
            self.assertLess(len(prompt), 3000)

    def test_reads_what_it_wrote(self):
        self.tool("note_write", name="a.md", content="one")
        self.tool("note_write", name="a.md", content="two", append=True)
        self.assertEqual(self.tool("note_read", name="a.md")["result"], "one\ntwo")

    def test_notes_stay_in_their_folder(self):
        self.assertIn("error", self.tool("note_write", name="../a.md", content="x"))

    def test_deletes_a_note(self):
        self.tool("note_write", name="नोट्स.md", content="x")
        self.assertEqual(self.tool("note_read", name="नोट्स.md")["result"], "x")
        self.tool("note_delete", name="नोट्स.md")
        self.assertIn("error", self.tool("note_read", name="नोट्स.md"))

    def test_beats_only_when_a_note_has_changed(self):
        self.tool("note_write", name="a.md", content=" ")
        self.assertNotIn("user", self.call("heartbeat"))
        self.tool("note_write", name="a.md", content="ferns")
        self.assertRegex(self.call("heartbeat")["user"], "(?s)Review.*Wednesday 2026-12-23 22:53.*ferns")
        self.call("observe_message", session={"heartbeat": True}, answer="Done.", calls=[])
        self.assertNotIn("user", self.call("heartbeat"))

    def test_recover_names_the_error(self):
        self.assertIn("it broke", self.call("recover", error="it broke")["user"])


if __name__ == "__main__":
    unittest.main()
