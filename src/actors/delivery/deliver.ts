import { type Hooks, handles } from '../../hooks/hooks.js';
import type { Report } from '../../hooks/protocol.js';
import type { Attempt, Outlook } from '../../machines/delivery/queue.js';
import type { InboxEntry } from '../../workspace/inbox/inbox-file.js';
import type { Services } from '../services.js';

export async function look({ hooks, reports: { deliveries } }: Services): Promise<Outlook> {
  const queues = deliveries.mayBeOwed() ? deliveries.queues(await takers(hooks)) : [];
  return { now: Date.now(), queues };
}

export async function book({ hooks, reports: { deliveries } }: Services, attempt: Attempt): Promise<void> {
  const files = (await takers(hooks)).map(({ file }) => file);
  await deliveries.book(attempt, files);
}

/** Rejects unless the hook has taken the reports. */
export async function deliver(
  { hooks, workspace, reports: { deliveries } }: Services,
  attempt: Attempt,
  signal: AbortSignal,
): Promise<void> {
  const { file, version, ids } = attempt;
  const reports = deliveries.entries(ids).map(toReport);
  const [run] = (await hooks.run('deliver', { reports }, { only: file, signal })).runs;
  if (run?.outcome === 'ok') return;
  const refusal = run?.outcome === 'unhandled' ? 'it lists the stage, and does not handle it' : run?.result.error;
  // A crash has been reported under this key already, so only a refusal raises a new alert.
  if (refusal) workspace.log.alert(`hooks/${file} failed at deliver: ${refusal}`, `hook ${file} ${version}`);
  throw new Error(`hooks/${file} has not taken the reports`);
}

/** Gives an entry of the inbox in the form that hooks and commands see. */
export function toReport({ id, time, kind, message }: InboxEntry): Report {
  return { id, time, kind, message };
}

async function takers(hooks: Hooks): Promise<Array<{ file: string; version: string }>> {
  const taking = (await hooks.current()).filter((hook) => handles(hook, 'deliver'));
  return taking.map(({ file, signature }) => ({ file, version: signature }));
}
