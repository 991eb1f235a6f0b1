import { type HeartbeatStatus as Heartbeat, NOTHING_RUNS } from '../actors/heartbeat/heartbeat-status.js';
import { oneLine } from '../support/strings.js';
import type { BrokenHook } from './broken-hooks.js';

/** What `status --json` prints. Times are in ISO 8601. */
export interface Status {
  workspace: string;
  heartbeat: Heartbeat;
  settingsProblems: string[];
  brokenHooks: BrokenHook[];
  probations: Array<{ file: string; until: string }>;
  proposals: Array<{ id: string; file: string; subject: string; created: string }>;
  unread: number;
  /** The hooks that have been tried and have not taken their reports. */
  deliveries: Array<{ file: string; waiting: number; tries: number; next: string }>;
}

const LABEL_WIDTH = 12;
const MOST_BEATS = 5;
const MOST_ITEMS = 3;
const UNITS = Object.entries({ d: 86_400, h: 3600, min: 60, s: 1 });

export function statusScreen(status: Status, now: number): string {
  const { heartbeat, settingsProblems, brokenHooks, probations, proposals, unread, deliveries } = status;
  const broken = brokenHooks.map(({ message }) => message);
  const rows: Array<[string, string[]]> = [
    ['Workspace', [status.workspace]],
    ['Running', [heartbeat.running ? 'yes' : 'no: start opencode, or `opencode-evolve serve`']],
    ['Next beat', nextBeat(heartbeat, now)],
    ['Pace', pace(heartbeat)],
    ['Last beats', orNone(heartbeat.recent.slice(-MOST_BEATS).reverse().map(beatLine))],
    ['Today', [today(heartbeat)]],
    ['Settings', listed(settingsProblems, 'doctor')],
    ['Hooks', orNone(listed(broken, 'doctor'), 'none broken')],
    ['Probations', orNone(listed(probations.map(({ file, until }) => `${file}, until ${clock(until)}`)))],
    [
      'Proposals',
      orNone(
        listed(
          proposals.map(({ id, subject }) => `${id}: ${subject}`),
          'review',
        ),
      ),
    ],
    ['Reports', [unread > 0 ? `${unread} unread: see \`opencode-evolve inbox\`` : 'none unread']],
    ['Delivery', listed(deliveries.map((each) => deliveryLine(each)))],
  ];
  return rows
    .flatMap(([label, lines]) => lines.map((line, index) => (index === 0 ? label : '').padEnd(LABEL_WIDTH) + line))
    .join('\n');
}

function nextBeat({ next, held, wake, running }: Heartbeat, now: number): string[] {
  const wait = (time: string): number => (Date.parse(time) - now) / 1000;
  const when = next && running ? [`${clock(next)}, ${wait(next) >= 1 ? `in ${duration(wait(next))}` : 'due now'}`] : [];
  const lines = [...when, ...(held && held !== NOTHING_RUNS ? [oneLine(held, 300)] : [])];
  return [
    ...orNone(lines, running ? 'none' : 'none while nothing runs'),
    ...(wake ? [`The agent asked for one at ${clock(wake.at)}: ${oneLine(wake.note, 80)}`] : []),
  ];
}

function pace({ on, enabled, paused, every_secs, source, hours }: Heartbeat): string[] {
  const schedule = every_secs === null ? 'by heartbeat_cron' : `every ${duration(every_secs)}`;
  const what = on && (enabled || paused) ? `${schedule}${hours ? `, within ${hours}` : ''}` : 'off';
  const who =
    on && source === 'agent' ? 'the agent: `opencode-evolve resume` gives it back to the settings' : 'the settings';
  return [`${what}, set by ${who}`];
}

function beatLine({ time, outcome, reason, tokens, cost }: Heartbeat['recent'][number]): string {
  const spent = tokens || cost ? `${count(tokens ?? 0)} tokens${cost ? `, ${dollars(cost)}` : ''}` : '';
  return [clock(time), outcome.padEnd(7), spent, oneLine(reason ?? '', 100)].filter(Boolean).join('  ').trimEnd();
}

function today({ today: { tokens, budget, cost, costBudget } }: Heartbeat): string {
  const spent = `${count(tokens)}${budget === null ? '' : ` of ${count(budget)}`} tokens`;
  const paid = cost || costBudget ? `, ${dollars(cost)}${costBudget ? ` of ${dollars(costBudget)}` : ''}` : '';
  return `${spent}${paid}${budget === null && !costBudget ? ', with no budget' : ''}`;
}

function deliveryLine({ file, waiting, tries, next }: Status['deliveries'][number]): string {
  return `hooks/${file} has ${waiting} to take, after ${tries} ${tries === 1 ? 'try' : 'tries'}. The next is due ${clock(next)}`;
}

/** The first few, each on one line, and the command that says more. */
function listed(items: string[], command?: string): string[] {
  const more = items.length > MOST_ITEMS ? [`and ${items.length - MOST_ITEMS} more`] : [];
  const hint = command && items.length > 0 ? [`See \`opencode-evolve ${command}\``] : [];
  return [...items.slice(0, MOST_ITEMS).map((item) => oneLine(item, 160)), ...more, ...hint];
}

const orNone = (lines: string[], none = 'none'): string[] => (lines.length > 0 ? lines : [none]);

/** An ISO time with its zone's offset, as a clock there shows it. */
const clock = (time: string): string => time.slice(0, 16).replace('T', ' ');

const count = (amount: number): string => Math.round(amount).toLocaleString('en-US');

const dollars = (amount: number): string => `$${amount.toFixed(amount > 0 && amount < 0.1 ? 4 : 2)}`;

/** In its largest unit and the next. */
function duration(seconds: number): string {
  if (seconds < 1) return `${seconds} s`;
  const first = UNITS.findIndex(([, size]) => seconds >= size);
  const parts = UNITS.slice(first, first + 2).map(([unit, size], index) => {
    const rest = index === 0 ? seconds : seconds % (UNITS[first]?.[1] ?? 1);
    return rest >= size ? `${Math.floor(rest / size)} ${unit}` : '';
  });
  return parts.join(' ').trim();
}
