/** Reads what a command has said, by its exit code and its output. */

import { oneLine } from '../../support/strings.js';
import { attempt } from '../tool-call/paths.js';
import type { Command, EventName } from './command.js';
import { isObject, type Json, objectIn } from './json.js';
import { lacksItsScript } from './missing-scripts.js';
import type { Outcome } from './run-command.js';

const MOST_CHARACTERS = 10_000;
/** How many places in an output that is not all JSON are tried as the start of an answer. */
const MOST_TRIES = 200;
const CANNOT_BLOCK: EventName[] = ['SessionStart', 'PreCompact'];
const GUARDING: EventName[] = ['PreToolUse', 'PermissionRequest', 'UserPromptSubmit'];
const TAKES_PLAIN_TEXT: EventName[] = ['SessionStart', 'UserPromptSubmit'];
const ANSWER_KEY = /"(hookSpecificOutput|decision|permissionDecision|systemMessage)"\s*:|"continue"\s*:\s*false/;
const DENIAL = /"(permissionDecision|decision|behavior)"\s*:\s*"(deny|block)"/;

/** The first four texts are the reasons for a decision. `halt` ends the turn. */
type Texts = { [Key in 'block' | 'allow' | 'ask' | 'halt' | 'context']?: string };

export interface Answer extends Texts {
  updatedInput?: Json;
  updatedOutput?: unknown;
  /** What the owner must hear of, since the command does not do its work. */
  breakage?: { message: string; detail?: string };
}

/** The different texts that these answers have in these fields, each on a line. */
export function joined(answers: Texts[], ...fields: Array<keyof Texts>): string {
  return [...new Set(fields.flatMap((field) => answers.flatMap((answer) => answer[field] || [])))].join('\n');
}

export const refusalIn = (answers: Answer[]): string => joined(answers, 'halt') || joined(answers, 'block');

export function answerOf(command: Command, outcome: Outcome): Answer {
  const { event } = command;
  const { code } = outcome;
  const [stdout, stderr] = [outcome.stdout.toString().trim(), outcome.stderr.toString().trim()];
  // JSON counts with any exit code, but not from a command that was cut short.
  const said = code === 'timeout' ? undefined : answerIn(command, stdout);
  const canBlock = !CANNOT_BLOCK.includes(event);
  if (code === 0)
    return said ?? (TAKES_PLAIN_TEXT.includes(event) ? { context: stdout.slice(0, MOST_CHARACTERS) } : {});

  // The last line is the one that names the cause, in a traceback too.
  const lastLine =
    stderr.split('\n').findLast((line) => /error|not found|no such|denied/i.test(line)) ?? stderr.split('\n').at(-1);
  const detail = oneLine(lastLine ?? '', 300);
  if (code === 2 && lacksItsScript(command, stderr)) {
    // A guard that is gone still holds. At any other event, the model would be paid to hear of it again and again.
    const holds = GUARDING.includes(event);
    const message = `${subjectOf(command)} can't find its script. ${holds ? 'It blocks all that it guards until the owner mends that.' : WENT_ON}`;
    return { block: holds ? `${message} ${detail}` : undefined, breakage: { message, detail } };
  }
  if (code === 2 && canBlock)
    return { ...said, allow: undefined, block: said?.block ?? reasonOf(command, stderr, 'blocked') };

  const fault =
    typeof code === 'number'
      ? `exited with code ${code}`
      : code === 'timeout'
        ? `passed its timeout of ${command.seconds} s`
        : `was ended by ${code}`;
  const failure = `${subjectOf(command)} ${fault}.`;
  console.error(failure, stderr.slice(-1000));
  if (canBlock && command.blocksOnFailure) return { block: said?.block ?? failure };
  // A line such as `grep -q x && echo y` exits with 1 as a matter of course, and says nothing.
  const isRoutine = code === 1 && !stderr;
  return said ?? (isRoutine ? {} : { breakage: { message: `${failure} ${WENT_ON}`, detail } });
}

const WENT_ON = 'The agent went on without it.';
const sourceOf = ({ text, args = [] }: Command): string =>
  `the Claude Code hook \`${oneLine([text, ...args].join(' '))}\``;
const subjectOf = (command: Command): string => `At ${command.event}, ${sourceOf(command)}`;

function reasonOf(command: Command, given: unknown, verb: string): string {
  return given ? asText(given) : `${verb} by ${sourceOf(command)}`;
}

function asText(value: unknown): string {
  return (typeof value === 'string' ? value : JSON.stringify(value)).slice(0, MOST_CHARACTERS);
}

/** Gives nothing if the output is plain text. */
function answerIn(command: Command, stdout: string): Answer | undefined {
  const whole = attempt(() => JSON.parse(stdout));
  if (isObject(whole)) return readObject(command, whole);
  if (!ANSWER_KEY.test(stdout)) return undefined;

  // A stray line, such as the greeting of a shell's profile, must not turn a denial into nothing. Nor may text that a
  // command merely shows pass for its approval.
  const found = objectsAmong(stdout).map((said) => readObject(command, said));
  const [block, ask, halt, context] = (['block', 'ask', 'halt', 'context'] as const).map(
    (field) => joined(found, field) || undefined,
  );
  if (found.length > 0) return { ...found.at(-1), block, ask, halt, context, allow: undefined };

  const isDenial = DENIAL.test(stdout) && GUARDING.includes(command.event);
  if (TAKES_PLAIN_TEXT.includes(command.event) && !stdout.startsWith('{')) return undefined;
  return {
    block: isDenial ? reasonOf(command, '', 'blocked') : undefined,
    breakage: {
      message: `${subjectOf(command)} printed JSON that can't be parsed. ${isDenial ? 'It was taken for a denial.' : WENT_ON}`,
    },
  };
}

/** The answers in an output that has other text too. One ends with its line, or at the next brace that begins a line. */
function objectsAmong(stdout: string): Json[] {
  const lines = stdout.split('\n');
  const starts = lines.flatMap((line, index) =>
    /^\s?\{/.test(line) || (line.includes('{') && ANSWER_KEY.test(line)) ? index : [],
  );
  const found: Json[] = [];
  let end = -1;
  for (const start of starts.slice(-MOST_TRIES)) {
    const ends = [start, lines.findIndex((line, index) => index > start && line.startsWith('}')), lines.length - 1];
    for (const last of start > end ? ends : []) {
      const text = lines.slice(start, last + 1).join('\n');
      const said =
        ANSWER_KEY.test(text) && attempt(() => JSON.parse(text.slice(text.indexOf('{'), text.lastIndexOf('}') + 1)));
      if (!isObject(said)) continue;
      found.push(said);
      end = last;
      break;
    }
  }
  return found;
}

function readObject(command: Command, said: Json): Answer {
  const specific = objectIn(said.hookSpecificOutput);
  const permission = objectIn(specific.decision);
  const decision = permission.behavior || specific.permissionDecision || said.decision;
  const reason = permission.message || specific.permissionDecisionReason || said.reason;
  const updatedInput = permission.updatedInput ?? specific.updatedInput;
  const answer: Answer = {
    context: specific.additionalContext ? asText(specific.additionalContext) : undefined,
    updatedInput: objectIn(updatedInput),
    updatedOutput: specific.updatedToolOutput ?? specific.updatedMCPToolOutput ?? undefined,
  };
  if (decision === 'deny' || decision === 'block' || said.decision === 'block') {
    if (!CANNOT_BLOCK.includes(command.event)) answer.block = reasonOf(command, reason, 'blocked');
  } else if (decision === 'allow' || decision === 'approve') answer.allow = reasonOf(command, reason, 'allowed');
  else if (decision === 'ask' || decision === 'defer') answer.ask = reasonOf(command, reason, 'held');
  else if (decision || said.permissionDecision) {
    const fault = decision
      ? `the unknown decision ${oneLine(JSON.stringify(decision), 40)}`
      : '"permissionDecision" outside "hookSpecificOutput"';
    answer.breakage = { message: `${subjectOf(command)} answered ${fault}. ${WENT_ON}` };
  }
  if (said.continue === false || (answer.block && permission.interrupt)) {
    answer.halt = reasonOf(command, said.stopReason || reason, 'stopped');
  }
  if (said.systemMessage) console.error(asText(said.systemMessage));
  return answer;
}
