import { fromPromise } from 'xstate';
import type { StageOptions } from '../hooks/hooks.js';
import { systemText } from '../hooks/result.js';
import type { Runtime } from '../runtime/runtime.js';
import type { Errand, Session } from '../runtime/session.js';
import { lazy } from '../support/lazy.js';
import { isManaged } from '../workspace/session-records.js';
import { recover, recoverForNextTurn } from './recover.js';
import { runStage } from './run-stage.js';

/** The actors that the host waits for: the `gate` region of the session chart. */
export function gateActors(runtime: Runtime) {
  const atGate = <Output>(work: (session: Session, errand: Errand, context: StageOptions) => Promise<Output>) =>
    fromPromise<Output, { id: string }>(({ input: { id }, signal }) => {
      const session = runtime.sessions.get(id);
      return work(session, session.errand as Errand, { session: id, signal });
    });

  return {
    brief: atGate(async (session, errand, context) => {
      const message = await formatNotifications(runtime, session, context);
      context.signal?.throwIfAborted();
      session.stopgap = undefined;
      const unclaimed = session.info.parent ? [] : runtime.takeDiscoverNotes();
      errand.texts = [...unclaimed, ...session.takeNotes(), ...(message ? [message] : [])];
    }),

    mutate: atGate(async (session, errand, context) => {
      const fields = lazy(async () => ({ ...(await withHistory(session)), system: errand.system }));
      const { result, failures } = await runStage(runtime, 'mutate_request', fields, context);
      Object.assign(errand, { result, failures });
      return { failed: failures.length > 0 };
    }),

    freeze: atGate(async (session, errand) => {
      const { agent, record } = session;
      record.prompts[agent] = promptOf(errand) ?? null;
      if (record.prompts[agent]) session.manage();
      await session.save();
      return { agent };
    }),

    recoverPrompt: atGate(async (session, errand, context) => {
      const { system, user = '', isStandIn } = await recover(runtime, errand.failures, context);
      context.signal?.throwIfAborted();
      const base = systemText([promptOf(errand) ?? '', system ?? '']) ?? errand.system.join('\n\n');
      session.stopgap = systemText([base, system && !isStandIn ? '' : user]);
    }),

    askCompacting: atGate(async (session, errand, context) => {
      const fields = lazy(() => withHistory(session));
      const { result, failures } = await runStage(runtime, 'compacting', fields, context);
      const prompt = result.prompt ?? (isManaged(session.record) ? runtime.workspace.prompts().compaction : undefined);
      Object.assign(errand, { failures, texts: prompt?.trim() ? [prompt] : [] });
      return { failed: failures.length > 0 };
    }),

    recoverCompacting: atGate((session, { failures }, { signal }) =>
      recoverForNextTurn(runtime, session, failures, signal),
    ),
  };
}

async function withHistory(session: Session) {
  return { session: session.ref(), history: await session.host.history(session.info, session.agent) };
}

function promptOf({ result, system }: Errand): string | undefined {
  const own = systemText(result.system);
  return own && result.system_mode === 'append' ? systemText([...system, own]) : own;
}

async function formatNotifications(runtime: Runtime, session: Session, context: StageOptions) {
  const { workspace } = runtime;
  const { cursor } = session.record;
  if (cursor === undefined) return undefined;
  const unread = workspace.orElse('read the notifications', () => workspace.notifications.since(cursor, session.id), {
    entries: [],
    cursor,
  });
  if (unread.cursor === cursor) return undefined;

  const fields = { session: session.ref(), notifications: unread.entries };
  const run = unread.entries.length > 0 ? await runStage(runtime, 'format_notification', fields, context) : undefined;
  // The batch waits for the next turn if the hook that would have formatted it failed.
  if (context.signal?.aborted || (run?.failures.length && !run.result.message)) return undefined;
  // Saved only once the host has stored the message: a crash may repeat a notification, but not lose it.
  session.record.cursor = unread.cursor;
  session.unsaved = true;
  return run?.result.message;
}
