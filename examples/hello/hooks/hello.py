#!/usr/bin/env python3
"""A starter hook: a system prompt, a notebook, a heartbeat, and recovery.

It is called as `hello.py <stage>` with one JSON object on stdin, and prints JSON objects.
"""

import fcntl
import hashlib
import json
import os
import re
import shutil
import sys
from datetime import datetime
from pathlib import Path

NOTES = Path("notes")
# Holds a digest of the notes as they were when a beat last finished.
REVIEWED = Path("data/notes-reviewed")
MOST_CHARACTERS_IN_A_BEAT = 8000
# This note is in the prompt of each chat and job, so its length is paid for in every request.
OWNER = NOTES / "owner.md"
MOST_CHARACTERS_ABOUT_OWNER = 2000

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
    {
        "name": "note_delete",
        "description": "Delete a note.",
        "parameters": {"name": "The note's filename"},
        "permission": {"arg": "name"},
    },
]


def discover(_):
    return {"name": "hello", "test": "hello_test.py", "tools": TOOLS, "stages": list(STAGES), "prewarm": True}


def mutate_request(given):
    session = given["session"]
    if "parent" in session:
        return {}
    if "job" in session:
        # A job's message has the time already.
        system = prompts(given, "preamble", "job")
    else:
        system = prompts(given, "preamble", "chat") + [f"This chat began on {local_time(given)}."]
    system += about_owner()
    # "append" keeps opencode's own prompt in front, with AGENTS.md, the date and the working directory.
    return {"system": system + [f"Your notes: {note_list() or 'none yet'}"], "system_mode": "append"}


def about_owner():
    text = read(OWNER).strip() if OWNER.is_file() and os.access(OWNER, os.R_OK) else ""
    if len(text) > MOST_CHARACTERS_ABOUT_OWNER:
        text = text[:MOST_CHARACTERS_ABOUT_OWNER] + "\n(There is more. Use hello_note_read, and keep this note short.)"
    return [f"About your owner, from {OWNER.name}:\n{text}"] if text else []


def heartbeat(given):
    # With no `user`, the beat is skipped and costs nothing. One that the agent asked for has a `note`.
    notes = written_notes()
    if not given.get("note") and (not notes or (REVIEWED.is_file() and read(REVIEWED) == digest(notes))):
        return {"log": "no note has changed, so there is nothing to review"}
    user = prompts(given, "heartbeat") + [f"It is {local_time(given)}."]
    room = MOST_CHARACTERS_IN_A_BEAT
    for name, text in notes.items():
        fits = len(text) <= room
        room -= len(text) if fits else 0
        user.append(f"## {name}\n{text if fits else '(Too long to show here. Use hello_note_read.)'}")
    return {"system": prompts(given, "preamble"), "system_mode": "append", "user": "\n\n".join(user)}


def observe_message(given):
    # The notes count as reviewed only at a beat's final answer, so a beat that fails is made again.
    if given["session"].get("heartbeat") and given.get("answer") and not given.get("calls"):
        write(REVIEWED, digest(written_notes()))
    return {}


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
    if not re.fullmatch(r"[^./\\\s\0-\x1f][^/\\\0-\x1f\ud800-\udfff]*", name):
        return {"error": "Nothing was done: a note's name is a bare filename. Try again with one such as todo.md."}
    path = NOTES / name
    try:
        if tool != "note_write" and not path.is_file():
            return {"error": f"There is no note {name}. Your notes: {note_list() or 'none yet'}"}
        if tool == "note_read":
            return {"result": read(path) or "The note is empty."}
        if tool == "note_delete":
            path.unlink()
        else:
            write(path, args["content"], "a" if args.get("append") else "w")
    except OSError as error:
        return {"error": f"Nothing was changed in {name}: {error.strerror}."}
    done = "Deleted" if tool == "note_delete" else "Saved"
    return {"result": f"{done} {name}.", "modified": [str(path)], "notify": [{"note": name}]}


def note_paths():
    return sorted(path for path in NOTES.glob("[!.]*") if path.is_file())


def note_list():
    return ", ".join(path.name for path in note_paths())


def written_notes():
    texts = {path.name: read(path).strip() for path in note_paths() if os.access(path, os.R_OK)}
    return {name: text for name, text in texts.items() if text}


def digest(notes):
    return hashlib.sha256(json.dumps(notes).encode()).hexdigest()


def read(path):
    """Reads a file as any editor may have saved it."""
    data = path.read_bytes()
    try:
        return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def write(path, text, mode="w"):
    """Replaces the file in one step, so that a write that fails leaves it as it was."""
    path.parent.mkdir(exist_ok=True)
    path = path.resolve()
    # Two sessions may append at once. The lock ends with this process.
    fcntl.flock(os.open(path.parent, os.O_RDONLY), fcntl.LOCK_EX)
    before = read(path) if mode == "a" and path.exists() else ""
    if before and not before.endswith("\n") and not text.startswith("\n"):
        before += "\n"
    draft = path.with_name(f".draft-{os.getpid()}")
    try:
        draft.write_bytes((before + text).encode("utf-8", "replace"))
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def local_time(given):
    """The time on the owner's clock, such as "Friday 2026-03-27 17:00 (Europe/Paris)"."""
    return f"{datetime.fromisoformat(given['now']):%A %Y-%m-%d %H:%M} ({given['timezone']})"


def prompts(given, *names):
    return [given["prompts"][name].strip() for name in names if name in given["prompts"]]


HANDLERS = (discover, mutate_request, heartbeat, observe_message, recover, format_notification, execute_tool)
STAGES = {stage.__name__: stage for stage in HANDLERS}

if __name__ == "__main__":
    # A prewarmed hook does nothing before it has read stdin, and nothing if that is empty.
    text = sys.stdin.buffer.read()
    if not text:
        sys.exit(0)
    if sys.argv[1] not in STAGES:
        print(json.dumps({"error": f"unknown hook: {sys.argv[1]}"}))
        sys.exit(1)
    print(json.dumps(STAGES[sys.argv[1]](json.loads(text))))
