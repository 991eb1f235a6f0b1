import { type HeartbeatStatus as Heartbeat, NOTHING_RUNS } from '../../actors/heartbeat/heartbeat-status.js';
import type { JobsStatus } from '../../actors/job/jobs-status.js';
import { describeGrant, LEVEL_MEANINGS } from '../../hooks/confinement/describe.js';
import { hasFailed } from '../../machines/run/attempt.js';
import { plainText } from '../../support/plain-text.js';
import { dollars, oneLine } from '../../support/strings.js';
import type { ConfinementSettings } from '../../workspace/settings/grants.js';
import type { Colour, Style } from './answer.js';
import type { BrokenHook } from './broken-hooks.js';
import { jobLines } from './jobs.js';

/** What `status --json` prints. Times are in ISO 8601. */
export interface Status {
  workspace: string;
  heartbeat: Heartbeat;
  jobs: JobsStatus['jobs'];
  jobProblems: JobsStatus['problems'];
  settingsProblems: string[];
  brokenHooks: BrokenHook[];
  /** Whom each hook applies to. */
  hooks: Array<{ file: string; covers: string }>;
  confinement: { level: ConfinementSettings['confine']; grants: ConfinementSettings['hook_grants'] };
  probations: Array<{ file: string; until: string }>;
  proposals: Array<{ id: string; file: string; subject: string; created: string }>;
  unread: number;
  /** The hooks that have been tried and have not taken their reports. */
  deliveries: Array<{ file: string; waiting: number; tries: number; next: string }>;
}

/** One line of the screen, in a colour if it asks for the owner's attention or sets their mind at rest. */
type Line = string | [Colour, string];

const LABEL_WIDTH = 12;
const MOST_BEATS = 5;
const MOST_JOBS = 5;
const MOST_ITEMS = 3;
const UNITS = Object.entries({ d: 86_400, h: 3600, min: 60, s: 1 });

export function statusScreen(status: Status, now: number, style: Style): string {
  const { program, paint, hasColumns } = style;
  const { heartbeat, settingsProblems, brokenHooks, probations, proposals, unread, deliveries } = status;
  const broken = brokenHooks.map(({ message }) => message);
  const { level, grants } = status.confinement;
  const confined = [
    LEVEL_MEANINGS[level],
    ...Object.entries(grants).map(([file, grant]) => `${file}: ${describeGrant(grant)}`),
  ];
  const onProbation = probations.map(({ file, until }) => `${file}, until ${clock(until)}`);
  const proposed = proposals.map(({ id, subject }) => `${id}: ${subject}`);
  const rows: Array<[string, Line[]]> = [
    ['Workspace', [status.workspace]],
    ['Running', [heartbeat.running ? ['green', 'yes'] : ['yellow', 'no: start opencode, or `opencode-evolve serve`']]],
    ['Next beat', nextBeat(heartbeat, now)],
    ['Pace', pace(heartbeat, style)],
    ['Last beats', orNone(heartbeat.recent.slice(-MOST_BEATS).reverse().map(beatLine))],
    ['Jobs', jobLines({ jobs: status.jobs, problems: status.jobProblems }, MOST_JOBS, style)],
    ['Today', [today(heartbeat)]],
    ['Settings', listed('red', settingsProblems, 'opencode-evolve doctor')],
    ['Hooks', orNone(listed('red', broken, 'opencode-evolve doctor'), 'none broken')],
    ['Covered', coverageLines(status.hooks)],
    ['Confinement', level === 'none' && Object.keys(grants).length === 0 ? [] : confined],
    ['Probations', orNone(listed('cyan', onProbation))],
    ['Proposals', orNone(listed('yellow', proposed, `${program} review`))],
    ['Reports', [unread > 0 ? ['yellow', `${unread} unread: see \`${program} inbox\``] : 'none unread']],
    ['Delivery', listed('red', deliveries.map(deliveryLine))],
  ];
  const column = (label: string): string =>
    hasColumns ? paint('bold', label) + ' '.repeat(LABEL_WIDTH - label.length) : label ? `${label}: ` : '  ';
  return rows
    .flatMap(([label, lines]) => lines.map((line, index) => column(index === 0 ? label : '') + render(line, style)))
    .join('\n');
}

function render(line: Line, { paint }: Style): string {
  return typeof line === 'string' ? plainText(line) : paint(line[0], plainText(line[1]));
}

function nextBeat({ next, held, wake, running }: Heartbeat, now: number): Line[] {
  const wait = (time: string): number => (Date.parse(time) - now) / 1000;
  const when = next && running ? [`${clock(next)}, ${wait(next) >= 1 ? `in ${duration(wait(next))}` : 'due now'}`] : [];
  const lines: Line[] = held && held !== NOTHING_RUNS ? [...when, ['yellow', oneLine(held, 600)]] : when;
  return [
    ...orNone(lines, running ? 'none' : 'none while nothing runs'),
    ...(wake ? [`The agent asked for one at ${clock(wake.at)}: ${oneLine(wake.note, 80)}`] : []),
  ];
}

function pace({ on, enabled, paused, every_secs, source, hours }: Heartbeat, { program }: Style): string[] {
  const schedule = every_secs === null ? 'by heartbeat_cron' : `every ${duration(every_secs)}`;
  const what = on && (enabled || paused) ? `${schedule}${hours ? `, within ${hours}` : ''}` : 'off';
  const who =
    on && source === 'agent' ? `the agent: \`${program} resume\` gives it back to the settings` : 'the settings';
  return [`${what}, set by ${who}`];
}

function beatLine({ time, outcome, reason, tokens, cost }: Heartbeat['recent'][number]): Line {
  const spent = tokens || cost ? `${count(tokens ?? 0)} tokens${cost ? `, ${dollars(cost)}` : ''}` : '';
  const line = [clock(time), outcome.padEnd(7), spent, oneLine(reason ?? '', 100)].filter(Boolean).join('  ').trimEnd();
  return hasFailed({ outcome }) ? ['red', line] : line;
}

function today({ today: { tokens, budget, cost, costBudget } }: Heartbeat): string {
  const spent = `${count(tokens)}${budget === null ? '' : ` of ${count(budget)}`} tokens`;
  const paid = cost || costBudget ? `, ${dollars(cost)}${costBudget ? ` of ${dollars(costBudget)}` : ''}` : '';
  return `${spent}${paid}${budget === null && !costBudget ? ', with no budget' : ''}`;
}

/** One line for the hooks that cover the same agents. */
function coverageLines(hooks: Status['hooks']): string[] {
  return [...new Set(hooks.map(({ covers }) => covers))].map((who) => {
    const files = hooks.filter(({ covers }) => covers === who).map(({ file }) => file);
    return `${who}, by ${files.join(', ')}`;
  });
}

function deliveryLine({ file, waiting, tries, next }: Status['deliveries'][number]): string {
  return `hooks/${file} has ${waiting} to take, after ${tries} ${tries === 1 ? 'try' : 'tries'}. The next is due ${clock(next)}`;
}

/** Lists the first few items, each on one line, and then names the command that says more. */
function listed(colour: Colour, items: string[], command?: string): Line[] {
  const more = items.length > MOST_ITEMS ? [`and ${items.length - MOST_ITEMS} more`] : [];
  const hint = command && items.length > 0 ? [`See \`${command}\``] : [];
  return [...items.slice(0, MOST_ITEMS).map((item): Line => [colour, oneLine(item, 160)]), ...more, ...hint];
}

const orNone = (lines: Line[], none = 'none'): Line[] => (lines.length > 0 ? lines : [none]);

/** An ISO time with its zone's offset, as a clock there shows it. */
const clock = (time: string): string => time.slice(0, 16).replace('T', ' ');

const count = (amount: number): string => Math.round(amount).toLocaleString('en-US');

/** Writes a length of time in its largest unit and the next one, as in `1 h 30 min`. */
function duration(seconds: number): string {
  if (seconds < 1) return `${seconds} s`;
  const first = UNITS.findIndex(([, size]) => seconds >= size);
  const parts = UNITS.slice(first, first + 2).map(([unit, size], index) => {
    const rest = index === 0 ? seconds : seconds % (UNITS[first]?.[1] ?? 1);
    return rest >= size ? `${Math.floor(rest / size)} ${unit}` : '';
  });
  return parts.join(' ').trim();
}
