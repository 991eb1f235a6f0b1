import { type Hooks, handles } from '../../hooks/hooks.js';
import type { Report } from '../../hooks/protocol.js';
import type { Attempt, Outlook } from '../../machines/delivery/queue.js';
import { HEARTBEAT_RUN, jobOfRun, type RunName } from '../../machines/run/run.js';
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
  // A crash has had its alert already. Each kind of refusal gets one, so that an outage does not hide a spent quota.
  if (refusal)
    workspace.log.alert(`hooks/${file} failed at deliver: ${refusal}`, {
      topic: `hook ${file} ${version} ${kindOf(refusal)}`,
    });
  throw new Error(`hooks/${file} has not taken the reports`);
}

/** Gives an entry of the inbox in the form that hooks and commands see. */
export function toReport(entry: InboxEntry): Report {
  const { id, time, kind, message, run } = entry;
  const job = entry.job ?? jobOfRun(run as RunName | undefined);
  return { id, time, kind, message, ...(job && { job }), ...(run === HEARTBEAT_RUN && { heartbeat: true }) };
}

/** Tells refusals apart by their first words. Those with a digit may be a time or an id, so only a status counts. */
function kindOf(refusal: string): string {
  const words = refusal.match(/[\p{L}\d]+/gu) ?? [];
  return words
    .filter((word) => /^(\p{L}+|[45]\d\d)$/u.test(word))
    .slice(0, 12)
    .join(' ');
}

async function takers(hooks: Hooks): Promise<Array<{ file: string; version: string }>> {
  const taking = (await hooks.current()).filter((hook) => handles(hook, 'deliver'));
  return taking.map(({ file, signature }) => ({ file, version: signature }));
}
