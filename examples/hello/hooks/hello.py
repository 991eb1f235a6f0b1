#!/usr/bin/env python3
"""A starter hook: a system prompt, a notebook, a heartbeat, and recovery.

It is called as `hello.py <stage>` with one JSON object on stdin, and prints JSON objects.
"""

import json
import re
import sys
from pathlib import Path

NOTES = Path("notes")

TOOLS = [
    {"name": "note_list", "description": "List your notes."},
    {"name": "note_read", "description": "Read a note.", "parameters": {"name": "The note's filename"}},
    {
        "name": "note_write",
        "description": "Create a note, or replace one.",
        "parameters": {
            "name": "The note's filename, such as todo.md",
            "content": "The text",
            "append": {"type": "boolean", "description": "Add to the end of the note", "optional": True},
        },
        # The user's permission rules for hello_note_write are matched against this argument.
        "permission": {"arg": "name"},
    },
]


def discover(_):
    return {"name": "hello", "test": "hello_test.py", "tools": TOOLS, "stages": list(STAGES), "prewarm": True}


def mutate_request(given):
    session = given["session"]
    if "parent" in session:
        return {}
    system = prompts(given, "preamble", "chat") + [f"Your notes: {note_list() or 'none yet'}"]
    # "append" keeps opencode's own prompt in front, with AGENTS.md, the date and the working directory.
    return {"system": system, "system_mode": "append"}


def heartbeat(given):
    # With no `user`, the beat is skipped and costs nothing. One that the agent asked for has a `note`.
    if not note_list() and not given.get("note"):
        return {"log": "no notes, so nothing to review"}
    return {"system": prompts(given, "preamble"), "system_mode": "append", "user": "\n".join(prompts(given, "heartbeat"))}


def recover(given):
    advice = "\n".join(prompts(given, "recover") + [given["error"]])
    return {"system": prompts(given, "preamble") + [advice], "system_mode": "append", "user": advice}


def format_notification(given):
    names = sorted({entry["note"] for entry in given["notifications"] if isinstance(entry, dict) and "note" in entry})
    return {"message": f"[notes] Changed in another session: {', '.join(names)}"} if names else {}


def execute_tool(given):
    tool, args = given["tool"], given["args"]
    if tool == "note_list":
        return {"result": note_list() or "There are no notes."}

    name = args["name"]
    if not re.fullmatch(r"\w[\w. -]*", name):
        return {"error": "A note's name is a bare filename, such as todo.md."}
    path = NOTES / name
    if tool == "note_read":
        return {"result": path.read_text(encoding="utf-8")} if path.is_file() else {"error": f"There is no note {name}."}

    NOTES.mkdir(exist_ok=True)
    with path.open("a" if args.get("append") else "w", encoding="utf-8") as note:
        note.write(args["content"])
    return {"result": f"Saved {name}.", "modified": [str(path)], "notify": [{"note": name}]}


def note_list():
    return ", ".join(sorted(path.name for path in NOTES.glob("*")))


def prompts(given, *names):
    return [given["prompts"][name].strip() for name in names if name in given["prompts"]]


STAGES = {
    stage.__name__: stage for stage in (discover, mutate_request, heartbeat, recover, format_notification, execute_tool)
}

if __name__ == "__main__":
    # A prewarmed hook does nothing before it has read stdin, and nothing if that is empty.
    text = sys.stdin.buffer.read()
    if not text:
        sys.exit(0)
    if sys.argv[1] not in STAGES:
        print(json.dumps({"error": f"unknown hook: {sys.argv[1]}"}))
        sys.exit(1)
    print(json.dumps(STAGES[sys.argv[1]](json.loads(text))))
