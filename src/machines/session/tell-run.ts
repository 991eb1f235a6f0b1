import { enqueueActions } from 'xstate';
import type { TurnEnding } from '../run/run.js';
import { HEARTBEAT_RUN } from '../run/run.js';
import type { SessionContext, SessionEmitted, SessionEvent } from './session.js';

// These actions emit the events by which a run follows the turns that belong to it.

const telling = <Params extends string | undefined = undefined>(
  tell: Parameters<
    typeof enqueueActions<
      SessionContext,
      SessionEvent,
      Params,
      SessionEvent,
      never,
      never,
      never,
      never,
      SessionEmitted
    >
  >[0],
) => enqueueActions(tell);

/** Tells the session's run that a turn of its is under way. If the turn was another run's until now, that one has lost it. */
export const began = telling(({ context: { id: session, run, reportedTo }, event, enqueue }) => {
  const wasSent = event.type === 'beat' || event.type === 'send';
  if (reportedTo && reportedTo !== run)
    enqueue.emit({ type: 'turn.ended', session, run: reportedTo, ending: { how: 'takenOver' } });
  if (run && (wasSent || reportedTo !== run)) enqueue.emit({ type: 'turn.began', session, run, wasSent });
  enqueue.assign({ reportedTo: run ?? null });
});

export const ended = telling<TurnEnding['how'] | 'skipped'>(({ context, enqueue }, end) => {
  const [how, wasSkipped] = end === 'skipped' ? (['answered', true] as const) : [end];
  const { id: session, reportedTo, sent, answer, flaw, error, halt } = context;
  // A hook's send is about to start another turn, which the run must wait for too.
  if (!reportedTo || (sent && how === 'answered')) return;
  enqueue.emit({
    type: 'turn.ended',
    session,
    run: reportedTo,
    ending: { how, wasSkipped, answer, flaw, error, halt },
  });
  enqueue.assign({ reportedTo: null });
});

export const delayed = telling(({ context: { id: session, reportedTo }, event, enqueue }) => {
  if (reportedTo && event.type === 'host.retrying')
    enqueue.emit({ type: 'turn.delayed', session, run: reportedTo, wait: event.wait });
});

export const refused = telling(({ context: { id: session }, event, enqueue }) => {
  if (event.type === 'beat') enqueue.emit({ type: 'turn.refused', session, run: event.run ?? HEARTBEAT_RUN });
});
