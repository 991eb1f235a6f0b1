import { homedir } from 'node:os';
import { isAbsolute, resolve } from 'node:path';
import { distance } from 'fastest-levenshtein';
import type { Document } from 'yaml';
import type { Model } from '../../machines/conversation.js';
import type { Job } from '../../machines/job/job.js';
import { messageOf } from '../../support/errors.js';
import { readWait } from '../../support/spellings/duration.js';
import { readWhen } from '../../support/spellings/when.js';
import { oneLine } from '../../support/strings.js';
import { modelSchema } from '../settings/settings-schema.js';
import { keysOf, splitFrontMatter } from './front-matter.js';

/** What to write into a job's file. A key that is `undefined` stays as it is, and one that is null is taken out. */
export interface JobChanges {
  when?: string;
  prompt?: string;
  remind?: true | null;
  watch?: { tool: string; args?: Record<string, unknown> } | null;
  model?: string | null;
  agent?: string;
  directory?: string;
  enabled?: false | null;
}

const KEYS = ['when', 'remind', 'watch', 'directory', 'model', 'agent', 'timeout', 'enabled'];

/** Each value is written on one line, so that `forgive` never takes a line of a value for a key or an indent. */
const ONE_LINE_VALUES = { lineWidth: 0, blockQuote: false, doubleQuotedAsJSON: true };

/** Other keys are the owner's own, but whoever writes one of these expects an effect that a job would not have. */
const MISLEADING_KEYS: Array<[RegExp, string]> = [
  [/^(?:schedule|cron|every|interval|at|time)$/, 'Write "when"'],
  [/^(?:disabled?|paused?|active)$/, 'Write "enabled: false" to turn a job off'],
  [/^reminder$/, 'Write "remind: true"'],
  [/^(?:tool|args)$/, 'Indent it under "watch"'],
  [/^(?:tz|time_?zone)$/, 'Every job follows the "timezone" setting'],
  [/^(?:prompt|message)$/, 'Put the text below the second "---"'],
  [/^(?:tools|permissions?)$/, 'A job has the rules of its "agent"'],
  [
    /^(?:until|except|expires?|(?:start|end)[-_ ]?date|hours|days|weekdays|repeat|once)$/,
    '"when" alone says when a job runs',
  ],
];

/** With a path for its value, one of these is meant to say where the job runs. */
const FOLDER_KEYS = /^(?:cwd|cd|folder|project|repo|(?:work(?:ing)?|project)?[-_ ]?dir(?:ectory)?)$/;

/** Reads the text of a job's file. It throws with the cause. */
export function readJob(name: string, text: string, timeZone: string | null): Job {
  assertNoConflict(text);
  const { matter, body } = splitFrontMatter(text, KEYS);
  const values = valuesOf(matter);
  const read = <T>(key: string, reader: (value: unknown) => T): T | undefined => {
    const value = values.get(key) ?? undefined;
    try {
      return value === undefined ? undefined : reader(value);
    } catch (error) {
      throw new Error(`"${key}" is ${oneLine(JSON.stringify(value), 80)}. ${messageOf(error)}`);
    }
  };

  const timing = read('when', (value) => ({ when: asText(value), schedule: readWhen(asText(value), timeZone) }));
  if (!timing) throw new Error('It has no "when". Add a line such as "when: daily 08:00".');
  const job: Job = {
    name,
    ...timing,
    prompt: body.trim(),
    remind: read('remind', asBoolean) ?? false,
    watch: read('watch', asWatch),
    directory: read('directory', asDirectory),
    model: read('model', asModel),
    agent: read('agent', asText),
    timeout: read('timeout', asTimeout),
    enabled: read('enabled', asBoolean) ?? true,
  };
  // YAML reads a bare "~" as nothing, and the job would then run in the workspace.
  if (values.get('directory') === null) throw new Error('"directory" is empty. For the home folder, write "~/".');
  if (!job.prompt) throw new Error('It does not say what to do. Put that below the second "---".');
  if (job.remind && job.watch) throw new Error('It has both "remind" and "watch", but a reminder runs no tool.');
  return job;
}

/** The text of a job's file after `changes`. The other keys and the comments of `text` stay. */
export function changeJob(text: string | undefined, { prompt, ...changes }: JobChanges): string {
  const { matter, body } = splitFrontMatter(text ?? '---\n---\n', KEYS);
  for (const [key, value] of Object.entries(changes)) {
    const written = keysOf(matter).find((each) => each.toLowerCase() === key) ?? key;
    if (value === null && matter.has(written)) matter.delete(written);
    else if (value !== null && value !== undefined) matter.set(written, value);
  }
  return `---\n${matter.toString(ONE_LINE_VALUES)}---${prompt === undefined ? body : `\n${prompt.trim()}\n`}`;
}

/** Markers from a merge would go to the model as part of the task, which then says two things. */
function assertNoConflict(text: string): void {
  const marker = /^(?:<{7}|>{7}|\|{7})(?: |$)/m.exec(text);
  if (!marker) return;
  const line = text.slice(0, marker.index).split('\n').length;
  throw new Error(
    `Line ${line} is a conflict marker from a merge. Resolve the conflict, or indent the line if it is meant.`,
  );
}

/** The values of the front matter, by their keys in lower case. */
function valuesOf(matter: Document): Map<string, unknown> {
  const values = new Map<string, unknown>();
  for (const [written, value] of Object.entries(matter.toJS() ?? {})) {
    const key = written.toLowerCase();
    if (values.has(key)) throw new Error(`It has "${oneLine(key, 60)}" twice.`);
    const advice = KEYS.includes(key) ? undefined : adviceOn(key, value);
    if (advice) throw new Error(`"${oneLine(written, 60)}" is not a key of a job. ${advice}.`);
    values.set(key, value);
  }
  return values;
}

function adviceOn(key: string, value: unknown): string | undefined {
  if (FOLDER_KEYS.test(key) && /^(?:~|\$\{?HOME\}?)?\//.test(String(value))) return 'Write "directory"';
  const sorted = (word: string): string => [...word].sort().join('');
  const meant = KEYS.find((each) => distance(key, each) <= (each.length > 6 ? 2 : 1) || sorted(key) === sorted(each));
  return MISLEADING_KEYS.find(([keys]) => keys.test(key))?.[1] ?? (meant && `Write "${meant}"`);
}

function asText(value: unknown): string {
  if (typeof value === 'object' || !String(value).trim()) throw new Error('Expected one line of text.');
  return String(value).trim();
}

/** A relative path is refused, since it could start at the home folder, the workspace or `jobs/`. */
function asDirectory(value: unknown): string {
  const path = asText(value).replace(/^(?:~|\$HOME|\$\{HOME\})(?=$|\/)/, () => homedir());
  if (!isAbsolute(path) || /\p{Cc}/u.test(path))
    throw new Error('Expected the whole path of a folder, such as "~/code/shop".');
  return resolve(path);
}

function asBoolean(value: unknown): boolean {
  if (/^(?:true|yes|on|y|1)$/i.test(String(value).trim())) return true;
  if (/^(?:false|no|off|n|0)$/i.test(String(value).trim())) return false;
  throw new Error('Expected true or false.');
}

function asModel(value: unknown): Model {
  const [, providerID, modelID] = /^([^/]+)\/(.+)$/.exec(typeof value === 'string' ? value.trim() : '') ?? [];
  const model = modelSchema.safeParse(providerID ? { providerID, modelID } : value).data;
  if (!model) throw new Error('Expected "provider/model".');
  return model;
}

/** A number is milliseconds, as in the settings. One under 1,000 was meant in another unit, and is refused. */
function asTimeout(value: unknown): number {
  return typeof value === 'number' && value >= 1000 && value <= 1e15
    ? value
    : readWait(asText(value), 'a time such as "5m"');
}

function asWatch(value: unknown): NonNullable<Job['watch']> {
  const { tool, args, ...others } = (typeof value === 'string' ? { tool: value } : value) as Record<string, unknown>;
  const hasArgs = args === undefined || (typeof args === 'object' && !Array.isArray(args));
  if (typeof tool !== 'string' || !/^[\w.-]+$/.test(tool) || !hasArgs || Object.keys(others).length > 0)
    throw new Error("Expected {tool: <a hook's tool>, args: {<name>: <value>}}.");
  // In double quotes, YAML and JSON make a backspace of the `\b` in a pattern such as "\bdown\b".
  const asMeant = (_: string, each: unknown) => (typeof each === 'string' ? each.replaceAll('\b', '\\b') : each);
  return { tool, args: JSON.parse(JSON.stringify(args ?? {}, asMeant)) };
}
