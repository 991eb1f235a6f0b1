import type { BaseServices } from '../../actors/base-services.js';
import type { Need } from '../../inspector/messages.js';
import { hadRefusal, hasFailed } from '../../machines/run/attempt.js';
import { counted } from '../../support/strings.js';
import { followBrokenHooks } from './broken-hooks.js';
import { statusOf } from './status.js';
import type { Status } from './status-screen.js';

const MOST_NAMED = 3;

/** Gives a function that says what needs the owner now, from all that `status` would show. */
export function followNeeds({ workspace, hooks }: BaseServices): () => Promise<Need[]> {
  const brokenHooks = followBrokenHooks(workspace, hooks);
  return async () => needsIn(await statusOf(workspace, await brokenHooks()));
}

/** The inspector shows these, so they hold names and counts, and never an error's text or a proposal's subject. */
export function needsIn(status: Status): Need[] {
  const { heartbeat, jobs, jobProblems, settingsProblems, brokenHooks, deliveries, proposals, unread } = status;
  const filesOf = (items: Array<{ file: string }>): string[] => items.map(({ file }) => file);
  const namesOf = (items: Array<{ name: string }>): string[] => items.map(({ name }) => name || 'jobs/');
  const lastBeat = heartbeat.recent.findLast(({ outcome }) => outcome !== 'put off') ?? null;
  const all: Array<[Need['tone'], what: string | false, command: string]> = [
    ['bad', settingsProblems.length > 0 && 'The settings are wrong', 'doctor'],
    ['bad', named('broken hook', [...new Set(filesOf(brokenHooks))]), 'doctor'],
    ['bad', heartbeat.on && hasFailed(lastBeat) && 'The last beat failed', 'status'],
    ['bad', named('wrong job file', namesOf(jobProblems)), 'jobs'],
    ['bad', named('failed job', namesOf(jobs.filter(({ last }) => hasFailed(last)))), 'jobs'],
    ['bad', named('stuck delivery hook', filesOf(deliveries)), 'status'],
    ['warn', named('job', namesOf(jobs.filter(({ last }) => hadRefusal(last))), ' with a refused permission'), 'jobs'],
    ['warn', named('waiting proposal', filesOf(proposals)), 'review'],
    ['warn', unread > 0 && counted(unread, 'unread report'), 'inbox'],
  ];
  return all.flatMap(([tone, what, command]) => (what ? [{ tone, what, command }] : []));
}

/** Writes `2 failed jobs (backup, news)`, or nothing where there is none. */
function named(noun: string, names: string[], rest = ''): string | false {
  const different = [...new Set(names)];
  const first = [...different.slice(0, MOST_NAMED), ...(different.length > MOST_NAMED ? ['…'] : [])];
  return names.length > 0 && `${counted(names.length, noun)}${rest} (${first.join(', ')})`;
}
