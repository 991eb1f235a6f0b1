/** The pages of `evolve_protocol` that don't come from the table of stages. A test installs and runs each example. */

import { describeConfinement, describeDotEnv } from '../../hooks/confinement/describe.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import type { Workspace } from '../../workspace/workspace.js';

const fenced = (language: string, text: string): string => `\`\`\`${language}\n${text}\n\`\`\``;

const START = `#!/usr/bin/env python3
import json, sys
stage, given = sys.argv[1], json.load(sys.stdin)`;

const SMALLEST_HOOK = `${START}
if stage == "discover":
    print(json.dumps({"stages": ["mutate_request"]}))
elif stage == "mutate_request":
    print(json.dumps({"system": "Answer briefly.", "system_mode": "append"}))`;

const TOOL_HOOK = `${START}
if stage == "discover":
    count = {"name": "count", "description": "Count the words of a text.", "parameters": {
        "text": "The text",
        "unique": {"type": "boolean", "optional": True, "description": "Count each word once"}}}
    print(json.dumps({"name": "words", "stages": [], "tools": [count]}))
elif stage == "execute_tool" and given["tool"] == "count":
    words = given["args"]["text"].split()
    print(json.dumps({"result": f"{len(set(words) if given['args'].get('unique') else words)} words"}))`;

const TOOL_CASES = `[{"name": "counts words", "stage": "words_count", "input": {"text": "a b a"}, "expect": {"result": "3 words"}}]`;

/** The example must guard a tool that the agent has, or a copy would stop nothing. `browser` is one that takes a `url`. */
function guardExample(browser: string | undefined): { hook: string; cases: string } {
  const { tool, arg, word, rule, denied, allowed } = browser
    ? {
        tool: browser,
        arg: 'url',
        word: '/admin',
        rule: 'Admin pages stay shut',
        denied: 'https://example.com/admin',
        allowed: 'https://example.com/',
      }
    : {
        tool: 'evolve_report',
        arg: 'message',
        word: 'password',
        rule: 'Reports hold no passwords',
        denied: 'The password is 1234.',
        allowed: 'All is well.',
      };
  const caseOf = (name: string, value: string, deny: true | null): string =>
    `{"name": "${name}", "stage": "tool_before",
  "input": {"tool": "${tool}", "args": {"${arg}": "${value}"}}, "expect": {"deny": ${deny}}}`;
  return {
    hook: `${START}
if stage == "discover":
    print(json.dumps({"guard": True, "stages": ["tool_before"]}))
elif given["tool"] == "${tool}" and "${word}" in str(given["args"].get("${arg}")):
    print(json.dumps({"deny": "${rule}."}))`,
    cases: `[${caseOf(rule.toLowerCase(), denied, true)},\n ${caseOf('the rest passes', allowed, null)}]`,
  };
}

export function firstPage(stages: string, settings: Settings): string {
  const creating = settings.self_create
    ? 'evolve_hook_write and evolve_prompt_write take a new name too.'
    : 'You can change hooks and prompts, but create none: the setting "self_create" is off.';
  const review = settings.self_edit === 'propose' ? " Here every edit waits for the user's review." : '';
  return `A hook is a program in hooks/, in any language, with a shebang. For each event it is started in the workspace as "hooks/<file> <stage>", reads one JSON object on stdin, prints a JSON object or nothing, and exits with 0. The smallest:
${fenced('python', SMALLEST_HOOK)}
Stages (-> the keys of the answer). When you add one to a hook, add it to "stages" in discover too.
${stages}

Prompts: each prompts/<stem>.md reaches every hook as given["prompts"][stem]. A new one has no effect until a hook uses it.
Try first: evolve_hook_validate with "stage" and "input" runs a hook or a draft in a scratch copy, and says what the plugin would do with its answer.
Then write it, with a "reason" for the user and with "cases" that pin what it must do. ${creating}${review}
An edit is on probation: if a stage fails 3 times before it has worked once, the edit is rolled back, and you are told. evolve_history has what was undone.
${describeConfinement(settings)}
More topics: a stage's name, "tools", "cases", "guards", "grants".`;
}

export const TOOLS_PAGE = `A hook declares tools in discover, and is started with execute_tool when one is called. The full name is <name>_<tool>, where "name" defaults to the file's stem. This gives words_count:
${fenced('python', TOOL_HOOK)}
A parameter is a description alone, for a required string, or {type, description, optional, enum}. The types are string, number, integer, boolean, object, array, any, array[T] and object[K, V].
Answer {"result": ...}, or {"error": ...} for a call that can't be done. A crash counts as a failure of the hook. Keep files in data/.
"permission": {"arg": "<parameter>"} in a tool lets the user's rules match that argument. With "default": "ask", they approve each call.
If a new tool is not offered to you yet, call it through evolve_tool_invoke.
To try a tool, or in a case, give its full name as "stage" and its arguments as "input":
${fenced('json', TOOL_CASES)}`;

export const casesPage = (
  browser?: string,
): string => `A case pins what a hook answers to one input. Give new ones as "cases" to evolve_hook_write or evolve_hook_edit. To add cases alone, write the hook as it is.
${fenced('json', guardExample(browser).cases)}
stage: a stage, or a tool's full name. input: fields over the stage's sample input, or the tool's arguments.
expect: for each key of the answer, true means present, null absent, a string is contained, and anything else is equal. An "error" fails a case that does not expect it.
Each case runs by itself in a scratch copy of the workspace, for every later edit of the hook or of a prompt. An edit that breaks one is refused.
Only the user can change or remove a case. So try it with evolve_hook_validate first, and pin nothing that depends on the time, the network or data that changes.`;

export const guardsPage = (
  browser?: string,
): string => `A guard is a hook whose tool_before must hold. It says "guard": true in discover, and answers {"deny": "<reason>"} to stop a call:
${fenced('python', guardExample(browser).hook)}
It sees every call of every tool, with the final arguments, so don't assume that an argument exists. Name tools and arguments exactly as you are offered them.
If it crashes, hangs or answers "error", the call is denied. Only the tools that read and repair hooks work then.
Once it is installed, your edits and reverts of it wait for the user's review, and a change by another tool is put back. So give each guard a small hook of its own, try it first, and install it with cases:
${fenced('json', guardExample(browser).cases)}`;

export const grantsPage = ({ root, settings }: Workspace): string => `${describeConfinement(settings)}
To ask for more, give "grants" to evolve_hook_write or evolve_hook_edit. To ask for a hook as it is, leave "content" out:
${fenced('json', '{"hook": "shop.py", "grants": {"network": true, "env": ["SHOP_TOKEN"]}, "reason": "Count the open orders"}')}
network: true. env: variables, from the workspace's .env or opencode's environment. read, write: files and folders, such as ["~/Documents"]. project: "read" or "write", for the session's project. agents: other agents that the hook applies to, such as ["build"] or ["*"]. timeout: for one run, such as "10m".
${describeDotEnv(root)}
Ask for all that the hook needs at once, and for no more. It is added to what the hook has. You can't ask for "confine" or "permissions".
The edit is checked with no grant, so discover and the cases must do without: read a token only when the tool is called.
Then it waits for the user. Only the command in the tool's answer accepts it, typed by them. A yes in the chat does nothing.
Your later edits of that hook wait for review too, so keep it small.`;
