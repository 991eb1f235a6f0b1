import { rule } from '../harness.js';

export const OWN = 'own';
export const SENT_AT = 5000;
export const TIMEOUT = 600;
export const TYPED_CALL = '<tool_call>{"name": "evolve_report"}</tool_call>';

export function rules() {
  // What has happened, by the events alone.
  const working = new Set();
  let isSent = false;
  let awaited = false;
  let ending = { how: 'closed' };
  let wait;
  /** Why the run must stop, and the provider's wait at that moment. */
  let stop;
  let wasWaiting = false;

  return ({ event, started, inputs, actions, delays, snapshot }) => {
    const { type } = event;
    const { output } = snapshot;
    if (type === 'start') rule('the timeout counts from the start', delays.includes(TIMEOUT));
    if (type === 'turn.began')
      [awaited] = [awaited || (event.session === OWN && event.wasSent), working.add(event.session)];
    if (type === 'turn.ended') working.delete(event.session);
    if (type === 'turn.ended' && event.session === OWN && awaited)
      [awaited, ending, wait] = [false, event.ending, undefined];
    if (type === 'turn.delayed' && !stop) wait = event.wait;
    if (event.done === 'send') isSent = true;

    const isWaiting = snapshot.matches({ running: 'waiting' });
    const isTooLong = isSent && wait?.until >= SENT_AT + TIMEOUT && working.size > 0;
    const halts = actions.includes('haltTurns');
    if (type.includes('after.timeout')) {
      rule('at the timeout, each turn is told to stop', halts);
      stop = { isTimeout: true, wait };
    } else if (!stop && (wasWaiting || isWaiting || halts)) {
      rule("a provider's wait ends the run at once if it can't fit the timeout, and only then", halts === isTooLong);
      if (halts) stop = { wait };
    }
    wasWaiting = isWaiting;
    if (isWaiting || snapshot.matches('halting'))
      rule('a run waits only while a turn of its is running', working.size > 0);
    if (type.includes('haltLimit'))
      rule(
        'the turns that have not stopped after a second are aborted',
        inputs.abortTurns?.working.toSorted().join() === [...working].sort().join(),
      );
    if (started.includes('send')) rule('a run sends one message', type === 'start');
    if (!output) return;
    const ends = output.timedOut ? 'timedOut' : output.failed ? 'failed' : output.stopped ? 'stopped' : 'answered';
    rule('the state in which a run ends shows its outcome', snapshot.matches(ends));

    if (stop) {
      rule('a run that is cut short leaves no turn running', working.size === 0 || /abortTurns|abortLimit/.test(type));
      if (stop.isTimeout)
        return rule(
          "a timeout says so, with the provider's message if it was waiting",
          output.timedOut && output.timedOut.reason === stop.wait?.message,
        );
      return rule(
        'a wait that is too long is passed on, with its message',
        output.failed?.includes(stop.wait.message) && output.notBefore === stop.wait.until,
      );
    }
    if (event.failed === 'send')
      return rule("a message that can't be sent fails the run, with the cause", output.failed === event.error);
    if (type === 'turn.refused')
      return rule('a session that is in use stops the run, which is no failure', output.stopped && !output.failed);

    rule(
      "a run ends only when all its turns are at rest, and the hooks' actions are done",
      working.size === 0 && event.done === 'awaitActions',
    );
    if (ending.answer === TYPED_CALL)
      return rule('a tool call that the model only types as text is a failure', output.failed?.includes('as text'));
    rule('a turn that a hook has skipped is passed on as that', output.wasSkipped === ending.wasSkipped);
    const isWhole = ending.how === 'answered' && !ending.flaw;
    rule(
      "only a whole final answer in the run's own session is an answer",
      output.answer === (isWhole ? ending.answer : undefined),
    );
    const isStopped = ending.how === 'takenOver' || ending.halt?.cause === 'budget';
    rule('the budget or a person stops a run, and nothing else does', Boolean(output.stopped) === isStopped);
    if (ending.halt?.cause === 'budget') rule('a stop at the budget names it', output.stopped === ending.halt.reason);
    if (!isWhole && !isStopped)
      rule(
        'any other end is a failure, with its cause',
        output.failed?.includes(ending.error ?? ending.halt?.reason ?? ending.flaw ?? ' '),
      );
  };
}
