import type { AnyMachineSnapshot } from 'xstate';
import type { HeartbeatStatus } from '../actors/heartbeat/heartbeat-status.js';
import type { JobsStatus } from '../actors/job/jobs-status.js';
import { hadRefusal } from '../machines/run/attempt.js';
import type { HeartbeatFigures, JobFigures } from './messages.js';

/** `true` lets a number, a boolean or null pass, and `'name'` a string too: an id, a filename or a word of ours. */
type Allowed = true | 'name' | { [key: string]: Allowed };

const BEAT = { time: true, outcome: 'name', tokens: true, cleanup: 'name' } satisfies Allowed;

/** All of each machine's context that may leave the plugin. A list's entry stands for each item, and `*` for any key. */
const ALLOWED: Record<string, Allowed> = {
  session: {
    id: 'name',
    isSubagent: true,
    frozen: 'name',
    hasBeatPrompt: true,
    continues: true,
    backlog: true,
    hasStopgap: true,
    run: 'name',
    halt: { cause: 'name' },
    tally: { '*': true },
    wish: { wanted: true, cap: true },
    closing: true,
  },
  heartbeat: {
    plan: { '*': true, cron: 'name', hours: 'name', timezone: 'name', policy: 'name' },
    ledger: { '*': true, session: 'name', day: 'name', recent: BEAT },
    attempt: BEAT,
    now: true,
    since: true,
    due: true,
    ownBusy: true,
    othersBusy: true,
  },
  job: {
    name: 'name',
    job: { when: 'name', remind: true, enabled: true, watch: { tool: 'name' } },
    record: { from: true, retry: { '*': true }, failures: true, recent: BEAT, watch: { changesInARow: true } },
    attempt: BEAT,
    now: true,
  },
  run: {
    run: 'name',
    timeout: true,
    working: 'name',
    ending: { how: 'name' },
    deadline: true,
    providerWait: { until: true },
  },
  hookEdit: {
    id: 'name',
    file: 'name',
    validateOnly: true,
    validationTimeout: true,
    passed: true,
    probation: { until: true, strikes: { '*': true }, proven: 'name' },
    remaining: true,
  },
  delivery: { attempt: { file: 'name', number: true, wait: true }, wait: true, closing: true },
};

const FIGURES: Allowed = {
  on: true,
  enabled: true,
  paused: { until: 'name' },
  misconfigured: true,
  next: 'name',
  heldBy: 'name',
  held: 'name',
  timezone: 'name',
  cleanup: 'name',
  beats: { '*': true },
  tokens: { '*': true },
  context: { '*': true },
  today: { '*': true },
  failuresInARow: true,
  recent: { ...BEAT, time: 'name', usage: { lastContext: true, summary: {} } },
};

/** The heartbeat's status without its reasons and problems, which quote errors and settings. */
export function shownFigures(status: HeartbeatStatus, timezone: string): HeartbeatFigures {
  const flags = { held: heldOf(status), timezone, misconfigured: status.problems !== undefined };
  return allowedOf({ ...status, ...flags }, FIGURES) as HeartbeatFigures;
}

/** The jobs' status without its reasons and problems, which quote errors and files. */
export function shownJobs({ jobs, problems }: JobsStatus): JobFigures[] {
  const allowed = {
    name: 'name',
    when: 'name',
    next: 'name',
    heldBy: 'name',
    hadRefusal: true,
    held: 'name',
    last: { ...BEAT, time: 'name', cost: true },
  } as const;
  const flagged = jobs.map((job) => ({ ...job, held: heldOf(job), hadRefusal: hadRefusal(job.last) || undefined }));
  return [
    ...problems.map(({ name }) => ({ name: name || 'jobs/', isWrong: true })),
    ...(allowedOf(flagged, allowed) as JobFigures[]),
  ];
}

/** The words for a wait are ours, with figures. Only those for a pause may quote an error, that of a damaged file. */
function heldOf({ held, heldBy }: { held: string | null; heldBy: string | null }): string | null {
  return heldBy === 'paused' ? null : held;
}

/** A snapshot as the page gets it. Contexts hold prompts, answers and errors, so only what is listed passes. */
export function shown({ status, value, context, machine }: AnyMachineSnapshot) {
  return { status, value, context: allowedOf(context ?? {}, ALLOWED[machine.id] ?? {}) };
}

function allowedOf(value: unknown, allowed: Allowed | undefined): unknown {
  if (allowed === undefined) return undefined;
  if (Array.isArray(value)) return value.map((item) => allowedOf(item, allowed)).filter((item) => item !== undefined);
  if (typeof value === 'string') return allowed === 'name' ? value : undefined;
  if (typeof value !== 'object' || value === null) return value;
  if (typeof allowed !== 'object') return undefined;
  const entries = Object.entries(value).map(([key, each]) => [key, allowedOf(each, allowed[key] ?? allowed['*'])]);
  return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
}
