#!/usr/bin/env python3
"""Runs the hooks that you wrote for Claude Code, unchanged. `opencode-evolve doctor` lists them.

The file has four parts: the stages, each of which fires Claude Code's events; the tools, under Claude Code's names;
the settings files, which say what to run; and the running of one command.
"""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from fnmatch import fnmatchcase
from pathlib import Path
from tempfile import TemporaryFile

EVENTS = ["SessionStart", "UserPromptSubmit", "PreToolUse", "PermissionRequest", "PostToolUse", "Stop", "PreCompact"]
# A project's commands run only if its folder is a line of this file.
PROJECTS = "config/claude-code-projects.txt"
# This folder is not committed, and a confined hook can neither read nor change it.
MEMORY = Path("state/evolve/claude-code").absolute()
MEMORY_SECONDS = 7 * 24 * 3600
DEFAULT_TIMEOUT = 600
MOST_CHARACTERS = 10_000


# The stages


def before_turn(session, given):
    """Fires SessionStart and UserPromptSubmit, as a message enters."""
    session.write_transcript(given["history"])
    # "halt" holds why a command has ended the turn, until the next message.
    if given["turn"] > 0:
        halt = session.recall("halt")
        return {"skip": {"reason": halt}} if halt else {}
    session.take("halt")
    if given["session"].get("parent"):
        return {}

    answers = []
    # "started" holds the id of the opencode process in which SessionStart last fired, or "compacted".
    started = session.recall("started")
    if started != os.getppid():
        is_new = all(message["role"] == "user" for message in given["history"])
        source = "compact" if started == "compacted" else "startup" if is_new else "resume"
        answers += session.fire("SessionStart", [source], source=source)
        session.mention_unlisted_project()
    # The message with which a Stop hook keeps the agent going is synthetic, and is no prompt.
    prompt = "\n".join(texts_of(given["history"][-1], synthetic=False)) if given["history"] else ""
    if prompt:
        answers += session.fire("UserPromptSubmit", prompt=prompt)
    refusal = refusal_in(answers)
    if refusal:
        session.keep("halt", refusal)
        return {"skip": {"reason": refusal}}
    session.keep("started", os.getppid())
    return {"context": joined(answers, "context")}


def before_tool(session, given):
    """Fires PreToolUse."""
    session.take(note_on(given))
    lost = [file.faults[0] for file in session.files if file.has_lost_guards]
    if lost:
        return {"deny": f"No tool runs until the owner mends the settings that hold their guards. {' '.join(lost)}"}

    calls = calls_of(given, session.directory)
    answers = [session.fire("PreToolUse", call.names, call) for call in calls]
    all_answers = sum(answers, [])
    refusal = refusal_in(all_answers)
    if refusal:
        return {"deny": refusal}
    question = joined(all_answers, "ask")
    if question:
        # No hook can make opencode ask, and the call must not run unasked.
        return {"deny": f"A hook wants the owner to confirm this call, which is not possible here: {question}"}

    args = given["args"]
    for call, its_answers in zip(calls, answers):
        for answer in filter(lambda answer: answer.changes(call), its_answers):
            if len(calls) > 1 or given["tool"] in PATCH_TOOLS:
                return {"deny": f"A hook wants this edit instead, so make it: {json.dumps(answer.updated_input)}"}
            args = to_opencode(given, call, answer.updated_input)
    is_allowed = all(joined(its_answers, "allow") for its_answers in answers)
    context = joined(all_answers, "context")
    if is_allowed or context:
        note = {"allow": is_allowed and joined(all_answers, "allow"), "context": context}
        session.keep(note_on({**given, "args": args}), note)
    return {"args": args} if args != given["args"] else {}


def on_permission(session, given):
    """Fires PermissionRequest, unless PreToolUse has allowed the call."""
    allowed = session.recall(note_on(given), {}).get("allow")
    if allowed:
        return {"decision": "allow", "reason": allowed}
    calls = calls_of(given, session.directory)
    answers = [session.fire("PermissionRequest", call.names, call) for call in calls]
    all_answers = sum(answers, [])
    refusal = refusal_in(all_answers)
    if refusal:
        return {"decision": "deny", "reason": refusal}
    # The arguments can't be changed any more, so an approval of other arguments does not count.
    is_changed = any(answer.changes(call) for call, its_answers in zip(calls, answers) for answer in its_answers)
    if all(joined(its_answers, "allow") for its_answers in answers) and not is_changed:
        return {"decision": "allow", "reason": joined(all_answers, "allow")}
    return {}


def after_tool(session, given):
    """Fires PostToolUse, and adds what the commands say to the tool's text."""
    answers = []
    for call in calls_of(given, session.directory):
        is_gone = given["tool"] in PATCH_TOOLS and not os.path.exists(call.input.get("file_path", ""))
        if not is_gone:
            answers += session.fire("PostToolUse", call.names, call, tool_response=call.response(given["result"]))
    said = [session.take(note_on(given), {}).get("context"), joined(answers, "block"), joined(answers, "context")]
    notes = [f"A hook says: {text}" for text in said if text]
    return {"result": "\n\n".join([given["result"], *notes])} if notes else {}


def before_stop(session, given):
    """Fires Stop, if the model has ended the turn by itself."""
    session.write_transcript(given.get("transcript", []))
    if session.recall("halt") or given["exit_reason"] != "stop":
        return {}
    answers = session.fire("Stop", stop_hook_active=given["continues"] > 0, last_assistant_message=given["answer"])
    return {} if session.recall("halt") else {"continue": joined(answers, "block")}


def compacting(session, given):
    """Fires PreCompact. Hooks are not told who asked for a summary, so one after a final answer counts as manual."""
    session.write_transcript(given["history"])
    last = given["history"][-1] if given["history"] else {"role": "user", "parts": []}
    is_answered = last["role"] == "assistant" and all(part["type"] != "tool" for part in last["parts"])
    is_attended = not given["session"].get("heartbeat") and not given["session"].get("job")
    trigger = "manual" if is_answered and is_attended else "auto"
    session.fire("PreCompact", [trigger], trigger=trigger, custom_instructions="")
    session.keep("started", "compacted")
    return {}


def discover(given):
    workspace = Path(given["cwd"]).resolve()
    findings = [warning(f"{PROJECTS} lists {path}, which is no folder.") for path in projects() if not path.is_dir()]
    for file in settings_files(workspace, [workspace, *projects()]):
        findings += file.findings()
    return {
        "name": "claude-code",
        "stages": list(STAGES),
        # A guard sees a call's final arguments, and the call is denied if this file fails.
        "guard": True,
        "prewarm": True,
        # A rehearsal would really run the commands.
        "rehearse": [],
        "findings": findings or [f"it finds no hooks to run. To run a project's, list its folder in {PROJECTS}."],
    }


class Session:
    """The commands that apply to a session, and what must be remembered of it from one run of this file to the next."""

    def __init__(self, given):
        self.id = given["session"]["id"]
        self.agent = given["session"].get("agent")
        self.call_id = given.get("callID")
        self.directory = Path(given["session"].get("directory") or given["cwd"])
        self.memory = MEMORY / digest(self.id)
        self.transcript = self.memory / "transcript.jsonl"
        self.reports = []

        workspace, real = Path(given["cwd"]).resolve(), self.directory.resolve()
        trusted = [workspace, *projects()]
        self.project = next((folder for folder in [real, *real.parents] if folder in trusted), None)
        self.files = settings_files(self.project or self.directory, [workspace, self.project or workspace])
        switches = [file.disables_all for file in self.files if file.disables_all is not None]
        self.commands = [] if switches and switches[-1] else [each for file in self.files for each in file.commands]
        for fault in (fault for file in self.files for fault in file.faults):
            self.report_once(fault)

    def fire(self, event, names=None, call=None, **fields):
        """Runs the event's commands side by side, and gives their answers. A matcher must match one of `names`."""
        runs = {}
        for command in (command for command in self.commands if command.event == event):
            name = command.match(names) if names else event
            if name and command.meets_condition(call):
                about_call = call and {"tool_name": name, "tool_input": call.input, "tool_use_id": self.call_id}
                runs[command.identity()] = command, {**self.common_fields(event), **(about_call or {}), **fields}
        if not runs:
            return []
        if not self.transcript.exists():
            self.write_transcript([])
        with ThreadPoolExecutor(len(runs)) as pool:
            answers = list(pool.map(lambda each: run(*each), runs.values()))
        for answer in answers:
            if answer.breakage:
                self.report_once(answer.breakage)
            if answer.halt:
                self.keep("halt", answer.halt)
        return answers

    def common_fields(self, event):
        return {
            "hook_event_name": event,
            "session_id": self.id,
            "transcript_path": str(self.transcript),
            "cwd": str(self.directory),
            "permission_mode": "plan" if self.agent == "plan" else "default",
        }

    def write_transcript(self, history):
        if self.commands:
            entries = (entry for message in history for entry in transcript_entries(message, self.directory))
            self.write(self.transcript, b"".join(json_line({**entry, "sessionId": self.id}) for entry in entries))

    def mention_unlisted_project(self):
        known = [file.path for file in self.files]
        if any(file.commands and file.path not in known for file in settings_files(self.directory, [self.directory])):
            advice = f"If you trust them, add that folder as a line to {PROJECTS}."
            self.report_once(f"The Claude Code hooks in {self.directory} don't run. {advice}")

    def report_once(self, message):
        with suppress(OSError):
            mark = MEMORY / f"reported-{digest(message)}"
            mark.mkdir(parents=True)
            self.reports.append({"type": "report", "message": message})

    def keep(self, name, value):
        if self.commands:
            self.write(self.memory / name, json_line(value))

    def recall(self, name, default=None):
        with suppress(OSError, ValueError):
            return json.loads((self.memory / name).read_bytes())
        return default

    def take(self, name, default=None):
        value = self.recall(name, default)
        with suppress(OSError):
            (self.memory / name).unlink()
        return value

    def write(self, path, data):
        """Replaces a file in one step. The commands must run even where that fails, as on a full disk."""
        with suppress(OSError):
            if not self.memory.exists():
                self.memory.mkdir(mode=0o700, parents=True, exist_ok=True)
                forget_old_sessions()
            draft = self.memory / f"draft-{os.getpid()}"
            draft.write_bytes(data)
            draft.replace(path)


def forget_old_sessions():
    for folder in MEMORY.iterdir():
        with suppress(OSError):
            if folder.stat().st_mtime < time.time() - MEMORY_SECONDS:
                shutil.rmtree(folder)


def note_on(given):
    """The name under which PreToolUse leaves a note for the later stages of a call. An id alone may repeat."""
    return "call-" + digest(json.dumps([given["tool"], given.get("callID"), given["args"]], sort_keys=True))


def json_line(value):
    """Claude Code's JSON has no spaces, and commands that use grep rely on that."""
    return json.dumps(value, ensure_ascii=False, separators=(",", ":")).encode(errors="replace") + b"\n"


def digest(text):
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]


def joined(answers, field):
    return "\n".join(dict.fromkeys(filter(None, (getattr(answer, field) for answer in answers))))


def refusal_in(answers):
    return joined(answers, "halt") or joined(answers, "block")


def texts_of(message, synthetic=True):
    return [p["text"] for p in message["parts"] if p["type"] == "text" and (synthetic or not p.get("synthetic"))]


def transcript_entries(message, directory):
    """Gives a message as Claude Code records it: the results of its calls follow in a message of the user's."""
    role, texts = message["role"], texts_of(message)
    content, results = [{"type": "text", "text": text} for text in texts], []
    for part in (part for part in message["parts"] if part["type"] == "tool"):
        state, call_id = part["state"], part["callID"]
        for call in calls_of({"tool": part["tool"], "args": state.get("input")}, directory):
            content.append({"type": "tool_use", "id": call_id, "name": call.names[0], "input": call.input})
        text = state.get("output") or state.get("error") or ""
        results.append({"type": "tool_result", "tool_use_id": call_id, "content": text, "is_error": "error" in state})
    if role == "user":
        typed = texts_of(message, synthetic=False)
        yield {"type": role, "isMeta": not typed, "message": {"role": role, "content": "\n".join(typed or texts)}}
    else:
        yield {"type": role, "message": {"role": role, "content": content}}
    if results:
        yield {"type": "user", "message": {"role": "user", "content": results}}


# The tools

FILE = {"filePath": "file_path", "path": "file_path"}
# For each tool of opencode 1 and 2: its names in Claude Code, and the arguments that are named otherwise there.
TOOLS = {
    "bash": (["Bash"], {}),
    "shell": (["Bash"], {"background": "run_in_background"}),
    "read": (["Read"], FILE),
    "write": (["Write"], FILE),
    "edit": (["Edit"], {**FILE, "oldString": "old_string", "newString": "new_string", "replaceAll": "replace_all"}),
    "glob": (["Glob"], {}),
    "grep": (["Grep"], {"include": "glob"}),
    "webfetch": (["WebFetch"], {}),
    "websearch": (["WebSearch"], {}),
    "task": (["Agent", "Task"], {}),
    "subagent": (["Agent", "Task"], {"agent": "subagent_type", "background": "run_in_background"}),
    "todowrite": (["TodoWrite"], {}),
    "question": (["AskUserQuestion"], {}),
    "skill": (["Skill"], {"name": "skill", "id": "skill"}),
}
PATCH_TOOLS = ["apply_patch", "patch"]
SPACE = r"[\s\ufeff]*"
PATCH_HEADER = re.compile(rf"{SPACE}\*\*\* (Add File|Update File|Delete File|Move to):{SPACE}(.*?){SPACE}", re.S)


class Call:
    """A tool call, as Claude Code would have made it."""

    def __init__(self, names, tool_input):
        self.names, self.input = names, tool_input

    def response(self, text):
        path = self.input.get("file_path")
        return {
            "Bash": {"stdout": text, "stderr": "", "interrupted": False},
            "Read": {"type": "text", "file": {"filePath": path, "content": text}},
            "Write": {"filePath": path, "success": True},
            "Edit": {"filePath": path, "success": True},
        }.get(self.names[0], {"result": text})


def calls_of(given, directory):
    """Gives one call for most tools, and one for each file of a patch."""
    tool, args = given["tool"], given["args"] if isinstance(given.get("args"), dict) else {}
    if tool in PATCH_TOOLS:
        return list(patch_calls(str(args.get("patchText", "")), directory)) or [Call([tool], args)]
    if tool not in TOOLS:
        # An MCP tool is called server_tool here, and either name may have underscores of its own.
        gaps = [] if tool.startswith("evolve_") else [gap.start() for gap in re.finditer("_", tool)]
        return [Call([tool, *(f"mcp__{tool[:gap]}__{tool[gap + 1 :]}" for gap in gaps)], args)]

    names, renamed = TOOLS[tool]
    tool_input = {key: value for key, value in args.items() if key not in renamed}
    tool_input.update({renamed[key]: value for key, value in args.items() if key in renamed})
    # Each major ignores the other's name for the path. If the model gives both, a guard must see both.
    keys = [key for key in [*FILE, "file_path"] if "path" in renamed and isinstance(args.get(key), str)]
    paths = dict.fromkeys(absolute(directory, args[key]) for key in keys)
    return [Call(names, {**tool_input, "file_path": path}) for path in paths] or [Call(names, tool_input)]


def to_opencode(given, call, updated):
    """Gives the call's own arguments, with the changes that a command has made to Claude Code's."""
    args, renamed = given["args"], TOOLS.get(given["tool"], ([], {}))[1]
    back = {theirs: ours for ours, theirs in renamed.items()}
    back.update({renamed[ours]: ours for ours in args if ours in renamed})
    return {**args, **{back.get(key, key): value for key, value in updated.items() if value != call.input.get(key)}}


def patch_calls(patch, directory):
    """Gives a Write for each file that a patch makes, and an Edit for each that it changes, moves away or deletes."""
    lines = re.split(r"\r?\n", patch)
    headers = {index: found for index, found in enumerate(map(PATCH_HEADER.fullmatch, lines)) if found}
    # An indented header may be a header or a line of context, so it starts a file and does not end the one before.
    ends = [index for index, found in headers.items() if lines[index][0] == "*" and found[1] != "Move to"]
    for index, found in headers.items():
        body = lines[index + 1 : next((end for end in ends if end > index), len(lines))]
        old, new = ("\n".join(line[1:] for line in body if line[:1] in marks) for marks in ([" ", "-"], [" ", "+"]))
        file = {"file_path": absolute(directory, found[2])}
        if found[1] in ("Add File", "Move to"):
            yield Call(["Write"], {**file, "content": new + "\n"})
        else:
            yield Call(["Edit"], {**file, "old_string": old, "new_string": new, "replace_all": False})


def absolute(directory, path):
    return os.path.normpath(directory / (os.path.expanduser(path) if path.startswith("~/") else path))


# The settings files


def projects():
    with suppress(OSError):
        data = Path(PROJECTS).read_bytes()
        lines = (line.strip().strip("\"'") for line in data.decode(json.detect_encoding(data), "replace").splitlines())
        return [Path(os.path.realpath(os.path.expanduser(line))) for line in lines if line and line[0] != "#"]
    return []


def settings_files(project, folders):
    """Gives the user's settings, whose commands run in `project`, and then those of each folder."""
    home = Path(os.environ.get("CLAUDE_CONFIG_DIR") or Path.home() / ".claude")
    places = {os.path.realpath(home / "settings.json"): project}
    for folder in folders:
        for name in ("settings.json", "settings.local.json"):
            places.setdefault(os.path.realpath(folder / ".claude" / name), folder)
    return [SettingsFile(path, folder) for path, folder in places.items() if os.path.isfile(path)]


class SettingsFile:
    """`left_out` says what Claude Code would run and this file does not. `faults` are the mistakes in the settings."""

    def __init__(self, path, folder):
        self.path, self.folder = path, folder
        self.commands, self.left_out, self.faults = [], [], []
        self.has_lost_guards, self.disables_all = False, None
        data = None
        try:
            data = Path(path).read_bytes()
            settings = checked(json.loads(data) if data.strip() else {}, dict, "it")
            hooks, env = (checked(settings.get(key) or {}, dict, f'"{key}"') for key in ("hooks", "env"))
        except (OSError, ValueError) as error:
            self.faults.append(f"{path} can't be read, so its hooks don't run: {error}.")
            self.has_lost_guards = data is None or b"PreToolUse" in data.replace(b"\0", b"")
            return
        self.disables_all = settings.get("disableAllHooks")
        self.env = {name: str(value) for name, value in env.items()}
        for event, groups in hooks.items():
            for group in groups if isinstance(groups, list) else [groups]:
                try:
                    self.add_group(event, group)
                except ValueError as error:
                    self.faults.append(f"In {path}, an entry of {event} does not run: {error}.")

    def add_group(self, event, group):
        if event not in EVENTS:
            return self.left_out.append(f"the event {event} is not run.")
        for entry in checked(checked(group, dict, "it").get("hooks"), list, '"hooks"'):
            kind = checked(entry, dict, "each hook").get("type", "command")
            if kind != "command":
                self.left_out.append(f'a hook of {event} is not run, since its type is "{kind}" and not "command".')
            elif entry.get("shell", "bash") != "bash":
                self.left_out.append(f"a hook of {event} is not run, since its shell is {entry['shell']}.")
            else:
                self.commands.append(Command(event, group.get("matcher") or "*", entry, self.folder, self.env))

    def findings(self):
        found = [f"{self.path} has:" + "".join(f"\n  {each}" for each in self.commands)] if self.commands else []
        switch = ["disableAllHooks is on, so no command runs."] if self.disables_all else []
        names = [name for each in self.commands for name in re.split(r"\s*[,|]\s*", each.matcher) if name in TOOLS]
        misnamed = [f'the matcher "{name}" matches no tool. Write "{TOOLS[name][0][0]}".' for name in names]
        warnings = [warning(f"in {self.path}, {text}") for text in dict.fromkeys(self.left_out + switch + misnamed)]
        return found + warnings + [{"level": "problem", "message": fault} for fault in self.faults]


def checked(value, kind, what):
    if not isinstance(value, kind):
        expected = {dict: "an object", list: "a list", str: "a string"}.get(kind, "a number")
        raise ValueError(f"{what} must be {expected}")
    return value


def warning(message):
    return {"level": "warning", "message": message}


class Command:
    """One `command` hook. It runs in `folder`, which is its CLAUDE_PROJECT_DIR."""

    def __init__(self, event, matcher, entry, folder, env):
        self.event, self.entry, self.folder = event, entry, folder
        self.env = {**os.environ, **env, "CLAUDE_PROJECT_DIR": str(folder), "PWD": str(folder)}
        self.text = checked(entry.get("command"), str, '"command"')
        self.timeout = float(checked(entry.get("timeout") or DEFAULT_TIMEOUT, (int, float, str), '"timeout"'))
        self.condition = checked(entry.get("if") or "", str, '"if"').strip()
        self.args = entry.get("args") and [str(arg) for arg in checked(entry["args"], list, '"args"')]
        self.matcher = checked(matcher, str, '"matcher"')
        # A matcher is a list of exact names, or else a regular expression that may match anywhere.
        is_list = re.fullmatch(r"[\w\s,|-]+", matcher)
        pattern = "^(" + "|".join(re.split(r"\s*[,|]\s*", matcher.strip())) + ")$" if is_list else matcher
        try:
            self.pattern = re.compile("" if matcher == "*" else pattern)
        except re.error as error:
            raise ValueError(f'the matcher "{matcher}" is no regular expression: {error}')

    def __str__(self):
        matcher = "" if self.matcher == "*" else f" [{self.matcher}]"
        return f"{self.event}{matcher}: {' '.join([self.text, *(self.args or [])])}"

    def match(self, names):
        return next(filter(self.pattern.search, names), None)

    def meets_condition(self, call):
        """Checks `if`, a rule such as Bash(git *) or Edit(*.ts)."""
        if not self.condition:
            return True
        tool, _, pattern = self.condition.partition("(")
        tools = ["Edit", "Write"] if tool == "Edit" else [tool]
        if not call or not any(fnmatchcase(name, each) for name in call.names for each in tools):
            return False
        pattern = re.sub(r":\*$", " *", pattern[:-1]) or "*"
        if "file_path" in call.input:
            path = re.sub(r"^\.?/", "", os.path.expanduser(pattern)).replace("**/", "*")
            return fnmatchcase(str(call.input["file_path"]), path if path[:1] == "/" else "*/" + path)
        if "url" in call.input:
            host = re.sub(r"^\w+://([^/?#]*@)?|[:/?#].*", "", str(call.input["url"]))
            return fnmatchcase(f"domain:{host.lower()}", pattern)
        subject = str(call.input.get("command", call.input.get("subagent_type", "")))
        parts = (re.sub(r"^(\w+=\S*\s+)+", "", part.strip()) for part in [subject, *re.split(r"[;&|\n()`]", subject)])
        return any(fnmatchcase(part, pattern) or fnmatchcase(part + " ", pattern) for part in parts)

    def identity(self):
        """The same command runs once, however many files have it, unless it names each folder's own script."""
        words = [word for word in re.split(r"[\s\"']+", self.text) + (self.args or []) if word[:1] != "/"]
        is_local = any("CLAUDE_PROJECT_DIR" in word or os.path.isfile(self.folder / word) for word in words)
        return self.text, str(self.args), is_local and self.folder

    def argv(self):
        if self.args is None:
            return [shutil.which("bash") or "sh", "-c", self.text]
        return [word.replace("${CLAUDE_PROJECT_DIR}", str(self.folder)) for word in [self.text, *self.args]]


# Running a command


def run(command, fields):
    """Output goes to files, because a child that the command leaves behind would hold a pipe open."""
    with TemporaryFile() as stdin, TemporaryFile("a+b") as stdout, TemporaryFile("a+b") as stderr:
        stdin.write(json_line(fields))
        stdin.seek(0)
        try:
            options = {"stdin": stdin, "stdout": stdout, "stderr": stderr, "cwd": command.folder, "env": command.env}
            process = subprocess.Popen(command.argv(), start_new_session=True, **options)
        except (OSError, ValueError) as error:
            return Answer(command, 127, "", str(error))
        if command.entry.get("async") or command.entry.get("asyncRewake"):
            return Answer(command, 0, "", "")
        return Answer(command, wait_for(process, command.timeout), read_back(stdout), read_back(stderr))


def wait_for(process, timeout):
    """Gives the exit code, or None after a timeout, which ends the command with all that it has started."""
    # If this file is killed, as after an abort, the watcher reads the end of its input and kills the command too.
    script = f"read _ || kill -s KILL -- -{process.pid}"
    with subprocess.Popen(script, shell=True, stdin=subprocess.PIPE, start_new_session=True) as watcher:
        with suppress(subprocess.TimeoutExpired):
            process.wait(timeout)
            watcher.stdin.write(b"\n")
    return process.returncode


def read_back(file):
    file.seek(0)
    return file.read(4_000_000).decode("utf-8-sig", "replace").strip()


class Answer:
    """What a command has said. Each text is a reason, or empty."""

    block = allow = ask = halt = context = breakage = ""
    updated_input = None

    def __init__(self, command, code, stdout, stderr):
        self.can_block = command.event not in ("SessionStart", "PreCompact")
        self.source = f"the Claude Code hook `{command.text[:200]}`"
        if code == 0:
            self.read(command.event, stdout)
        elif code == 2 and self.can_block:
            self.block = self.reason(stderr, "blocked")
        else:
            fault = f"passed its timeout of {command.timeout:g} s" if code is None else f"exited with code {code}"
            failure = f"At {command.event}, {self.source} {fault}."
            print(failure, stderr[-1000:], file=sys.stderr)
            if self.can_block and command.entry.get("onFailure") == "block":
                self.block = failure
            elif code in (None, 126, 127):
                self.breakage = f"{failure} The agent went on without it. {stderr[-300:]}".strip()

    def read(self, event, stdout):
        said = None
        with suppress(ValueError):
            said = json.loads(stdout)
        if not isinstance(said, dict):
            self.context = stdout[:MOST_CHARACTERS] if event in ("SessionStart", "UserPromptSubmit") else ""
            return
        specific = object_in(said, "hookSpecificOutput")
        permission = object_in(specific, "decision")
        decision = permission.get("behavior") or specific.get("permissionDecision") or said.get("decision")
        reason = permission.get("message") or specific.get("permissionDecisionReason") or said.get("reason")
        if decision in ("deny", "block") and self.can_block:
            self.block = self.reason(reason, "blocked")
        elif decision in ("allow", "approve"):
            self.allow = self.reason(reason, "allowed")
        elif decision in ("ask", "defer"):
            self.ask = self.reason(reason, "held")
        if said.get("continue") is False or (self.block and permission.get("interrupt")):
            self.halt = self.reason(said.get("stopReason") or reason, "stopped")
        self.context = str(specific.get("additionalContext") or "")[:MOST_CHARACTERS]
        self.updated_input = object_in(permission or specific, "updatedInput")
        if said.get("systemMessage"):
            print(said["systemMessage"], file=sys.stderr)

    def reason(self, given, verb):
        return str(given or f"{verb} by {self.source}")[:MOST_CHARACTERS]

    def changes(self, call):
        return any(value != call.input.get(key) for key, value in (self.updated_input or {}).items())


def object_in(parent, key):
    return parent[key] if isinstance(parent.get(key), dict) else {}


STAGES = {
    each.__name__: each for each in (before_turn, before_tool, on_permission, after_tool, before_stop, compacting)
}


def main(stage, data):
    # A process that was started ahead of time, and then not needed, gets no input.
    if not data.strip():
        return {}
    given = json.loads(data)
    if stage == "discover":
        return discover(given)
    if stage not in STAGES:
        return {"error": f"unknown hook: {stage}"}
    session = Session(given)
    result = {**STAGES[stage](session, given), "actions": session.reports}
    return {key: value for key, value in result.items() if value}


if __name__ == "__main__":
    print(json.dumps(main(sys.argv[1], sys.stdin.buffer.read())))
