import { rule } from '../harness.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const CLEANUPS = ['startNew', 'archive', 'compact'];

const NEW_SESSION = { count: 0, tokens: 0, turnFailures: 0, former: undefined };

const dayOf = (time) => Math.floor(time / DAY);
const isInHours = (time) => (time % DAY) / HOUR >= 8 && (time % DAY) / HOUR < 22;
const hasEnded = ({ type }, state) => type.startsWith('xstate.after') && type.endsWith(state);

export function rules({ plan }, { guards }) {
  // What has happened, by the events alone. Each part checks a step, and then notes what it changes.
  const known = { plan, served: new Set(), hasRunChart: guards !== undefined };
  return (step) => {
    const { event, snapshot } = step;
    if (event.done === 'claim') {
      rule('only the process that holds the lock beats', snapshot.hasTag('owning') === Boolean(event.output));
      if (event.output) takeOver(known, event.output, step.started);
    }
    if (event.type === 'lock.lost') known.running = false;
    if (!snapshot.hasTag('owning')) return;
    for (const part of [spending, deciding, cleaning, asking, sending, ending, counters]) part(known, step);
  };
}

function takeOver(known, { now, ledger }, started) {
  const { count, tokens, failures, turnFailures = 0, session, lastBeat } = ledger;
  const fresh = {
    since: now,
    waitFrom: now,
    spent: new Set(),
    former: undefined,
    notBefore: 0,
    isFirst: lastBeat === null,
    retry: undefined,
  };
  Object.assign(known, { count, tokens, failures, turnFailures, session, ...fresh });
  rule(
    'a beat that was cut off is put on record at the next start',
    started.includes('readClock') === Boolean(ledger.running),
  );
  if (!ledger.running) return;
  const { time, wakes, isCronBeat } = ledger.running;
  known.attempt = {
    time,
    outcome: 'failed',
    answer: null,
    requests: [],
    wakes: wakes.map((id) => ({ id })),
    isCronBeat,
  };
}

function spending(known, { event, actions, snapshot }) {
  if (event.type === 'settings.changed') [known.failures, known.notBefore] = [0, 0];
  if (event.type !== 'tokens.spent') return;
  known.tokens += event.tokens;
  if (event.tokens >= known.plan.budget) known.spent.add(dayOf(event.at));
  const { day, dayTokens } = snapshot.context.ledger;
  rule(
    'all that is spent counts toward its day',
    Date.parse(day) === dayOf(event.at) * DAY && dayTokens >= event.tokens,
  );
  rule(
    'the owner is told when the budget is reached',
    actions.includes('alertBudget') === dayTokens >= known.plan.budget,
  );
}

/** Each look ends in an attempt, a refusal or a sleep. */
function deciding(known, { event, started, actions, delays, snapshot }) {
  if (started.includes('prepare'))
    rule('a beat starts only in its turn among the runs', event.type === 'queue.granted');
  if (event.done !== 'look') return;
  const { now, plan, ownBusy, othersBusy, jobIsRunning, reserve, steering = {} } = event.output;
  const stored = [...(steering.requests ?? []), ...(steering.wakes ?? []).map(({ id }) => id)];
  known.served = new Set(stored.filter((id) => known.served.has(id)));
  const requests = (steering.requests ?? []).filter((id) => !known.served.has(id));
  const wakes = (steering.wakes ?? []).filter(({ id }) => !known.served.has(id));
  const { attempt, ledger, errands } = snapshot.context;
  const begins = started.includes('queue');
  const isSpent = known.spent.has(dayOf(now));
  const sleeps = (state) => snapshot.matches({ owning: { asleep: state } });
  const isPutOff = (cause) =>
    !begins && ledger.recent.at(-1)?.outcome === 'put off' && ledger.recent.at(-1).reason.includes(cause);
  const after = (gap) => Math.max(known.waitFrom + Math.min(gap * 2 ** known.failures, 6 * HOUR), known.since + 60_000);
  const nextCron = (time) => (Math.floor((time - 11 * HOUR) / DAY) + 1) * DAY + 11 * HOUR;
  const isRetried = known.retry && (known.retry.isCronBeat || wakes.length > 0);
  const regular = plan.cron
    ? nextCron(known.waitFrom)
    : steering.off
      ? Infinity
      : after(steering.every ? Math.max(steering.every, plan.minGap) : plan.interval);
  const wanted = Math.min(regular, ...wakes.map(({ at }) => (known.isFirst ? at : Math.max(at, after(plan.minGap)))));
  const due = Math.max(isRetried ? Math.min(regular, known.retry.at) : wanted, known.notBefore);
  if (begins && requests.length === 0)
    rule('no beat comes before the time that the provider has named', now >= known.notBefore);

  if (begins) rule('no attempt over the budget', !isSpent);
  if (requests.length > 0 && (isSpent || ownBusy || plan.broken)) {
    const says = actions.includes('answerRequests') && attempt.outcome === 'put off' && errands.requests.length > 0;
    rule(
      "the owner's beat is refused, with the reason, over the budget, with a wrong setting or into a busy session",
      !begins && says,
    );
    for (const id of requests) known.served.add(id);
    return;
  }
  rule('a request for a beat is answered once', !actions.includes('answerRequests'));
  if (requests.length > 0) rule("the owner's beat passes over the schedule, the hours and a pause", begins);
  else if (!plan.on) rule("no pace or wake of the agent's overrides the owner's off", sleeps('off'));
  else if (steering.pause && now < (steering.pause.until ?? Infinity)) rule('no beat during a pause', sleeps('paused'));
  else if (due === Infinity) rule('with the beats turned off by the agent, only a wake comes', sleeps('offByAgent'));
  else if (now < due) {
    rule("no beat before its time, and none of the agent's within heartbeat_min_ms of the last", !begins);
    rule(
      'each failure in a row doubles the wait',
      sleeps(known.failures > 0 ? 'backingOff' : 'waiting') && delays.includes(Math.min(due - now, 60_000)),
    );
  } else if (!isInHours(now)) rule('no beat starts outside the hours', isPutOff('hours'));
  else if (isSpent) rule('a beat that the budget puts off is recorded so', isPutOff('spent'));
  else if (reserve && wakes.length === 0)
    rule("a regular beat leaves what the day's jobs are expected to need", isPutOff('jobs'));
  else if (ownBusy || othersBusy || jobIsRunning)
    rule('a busy session, or a job that is running, puts a beat off', isPutOff('busy'));
  else rule('a beat that is due, and that nothing holds back, starts', begins);

  if (!begins) return;
  const errand = { requests, wakes: wakes.filter(({ at }) => at <= now), isCronBeat: Boolean(plan.cron) };
  known.attempt = { time: now, outcome: 'ok', cleanup: undefined, reason: undefined, answer: null, ...errand };
}

function cleaning(known, { event, started, inputs, snapshot }) {
  const { policy } = known.plan;
  if (event.done === 'prepare') {
    const { target, model, isCopy } = event.output;
    if (isCopy) Object.assign(known, { session: null, ...NEW_SESSION });
    if (target.session === null) {
      Object.assign(known, NEW_SESSION);
      const { count, tokens } = snapshot.context.ledger;
      rule('the session that follows a deleted one counts from 0', count === 0 && tokens === 0);
    }
    known.target = target;
    rule("the ledger keeps the model's window", snapshot.context.ledger.window === model.window);
    const cleanup = started.find((actor) => CLEANUPS.includes(actor));
    if (policy === 'none') rule('"none" never cleans up', !cleanup);
    else if (known.count < 1) rule('a cleanup waits for its threshold', !cleanup);
    else if (known.tokens === 0 && known.turnFailures > 0)
      rule('an outage leaves no trail of sessions to clean up', !cleanup);
    else
      rule('at a threshold, the cleanup is the one that is set', cleanup === (policy === 'new' ? 'startNew' : policy));
  }
  if (CLEANUPS.includes(event.done)) {
    moveTo(known, event.output.session);
    Object.assign(known, { count: 0, tokens: 0 });
    known.attempt.cleanup = policy;
  }
  if (CLEANUPS.includes(event.failed) || hasEnded(event, 'cleanup')) known.attempt.cleanup = `${policy} failed`;
  if (event.done === 'recheck') {
    const { now, plan, steering } = event.output;
    const isPaused = steering?.pause && now < (steering.pause.until ?? Infinity);
    const isAllowed = known.attempt.requests.length > 0 ? !plan.broken : plan.on && isInHours(now) && !isPaused;
    const mayBeat = isAllowed && !known.spent.has(dayOf(now));
    rule(
      'after a cleanup, the beat comes if the budget, the hours and the owner still allow it',
      started.includes('ask') === mayBeat,
    );
    if (mayBeat)
      known.served = new Set([...known.served].filter((id) => JSON.stringify(steering ?? {}).includes(`"${id}"`)));
  }
  if (started.includes('ask'))
    rule('the hooks are asked about the session that was found', inputs.ask.target.agent === known.target.agent);
}

function asking(known, { event, started, inputs }) {
  const { attempt } = known;
  if (started.includes('ask'))
    rule('the beat for a wake gets its note, and no other does', inputs.ask.note === attempt.wakes[0]?.note);
  if (event.done === 'ask' || event.done === 'recover') known.text = event.output.text;
  const opens = started.includes('openSession') || started.includes('startFresh');
  if (event.done === 'ask') {
    const { failed, hasMessage, text } = event.output;
    rule('recover runs when a hook fails, and only then', started.includes('recover') === Boolean(failed));
    if (!failed) rule('a beat is sent if a hook gives a message, and skipped if none does', opens === hasMessage);
    if (failed) Object.assign(attempt, { outcome: 'failed', reason: text.failures[0].failure });
    else if (!hasMessage) attempt.outcome = 'skipped';
  }
  if (opens && (event.done === 'ask' || event.done === 'recover')) {
    const isDue = known.turnFailures >= 3 && !known.former;
    rule(
      'a fresh session is tried after three turns in a row have failed, and not before',
      started.includes('startFresh') === isDue,
    );
  }
}

function sending(known, { event, started, inputs, actions }) {
  const { attempt } = known;
  if (event.done === 'startFresh')
    rule('with no fresh session, the beat goes to the old one', started.includes('openSession') === !event.output);
  if (event.done === 'startFresh' && event.output) {
    const { session, count, tokens } = known;
    Object.assign(known, { former: { session, count, tokens }, session: event.output.session, count: 1, tokens: 0 });
  }
  if (event.done === 'openSession') {
    moveTo(known, event.output.session);
    known.count++;
  }
  if (started.includes('save'))
    rule('a beat is saved as running, so that a kill is noticed', inputs.save.ledger.running?.time === attempt.time);
  if (started.includes('save')) [known.waitFrom, known.isFirst] = [inputs.save.ledger.waitFrom, false];
  if (started.includes('beat')) {
    rule('beats never overlap', !known.running);
    rule('a beat is saved before it is sent', event.done === 'save');
    rule('a beat says what the hooks or recover gave', inputs.beat.text === known.text);
    known.running = true;
  }
  if (['beat', 'abort'].includes(event.done ?? event.failed) || actions.includes('abortTurn')) known.running = false;

  if (event.done === 'beat' && event.output.stopped)
    Object.assign(attempt, { outcome: 'stopped', reason: event.output.stopped, byBudget: event.output.byBudget });
  else if (event.done === 'beat' && event.output.answer)
    [attempt.answer, known.turnFailures, known.notBefore] = [event.output.answer, 0, 0];
  else if (event.done === 'beat') {
    const { failed, timedOut, notBefore = 0 } = event.output;
    Object.assign(attempt, { outcome: failed ? 'failed' : 'timeout', reason: failed ?? timedOut.reason });
    Object.assign(known, { notBefore, turnFailures: known.turnFailures + 1 });
  }
  const isLate = hasEnded(event, 'beating') && !known.hasRunChart;
  if (hasEnded(event, 'beating') && known.hasRunChart)
    rule('the run chart keeps the time of its beat', !started.includes('abort'));
  if (event.failed === 'beat' || isLate) known.turnFailures++;
  if (isLate || hasEnded(event, 'due')) {
    rule(
      'a beat that outlasts heartbeat_timeout is aborted',
      started.includes('abort') || actions.includes('abortTurn'),
    );
    attempt.outcome = 'timeout';
  }
  if (['prepare', 'recheck', 'ask', 'recover', 'openSession', 'save', 'beat'].includes(event.failed))
    Object.assign(attempt, { outcome: 'failed', reason: event.error });
}

function ending(known, { event, actions, snapshot }) {
  if (event.done !== 'readClock') return;
  const { time, outcome, reason, cleanup, answer, requests } = known.attempt;
  const record = snapshot.context.ledger.recent.at(-1);
  rule('each attempt is recorded, with its time', record?.time === time);
  if (record.outcome === 'ok')
    rule('"ok" means that the hooks worked and the model gave a final answer', outcome === 'ok' && answer !== null);
  rule('a beat that was skipped, was stopped, failed or timed out is recorded as that', record.outcome === outcome);
  if (reason)
    rule(
      "the record names the cause, also where it is a hook's failure and recover answered",
      record.reason === reason,
    );
  rule('a cleanup that failed is recorded as failed', record.cleanup === cleanup);
  rule("the owner's beat gives the model's answer", snapshot.context.answer === answer);

  const isFailure = outcome === 'failed' || outcome === 'timeout';
  const isGood = outcome === 'ok' || (outcome === 'skipped' && known.turnFailures === 0);
  Object.assign(known, {
    failures: isGood ? 0 : known.failures + isFailure,
    waitFrom: event.output.now,
    isFirst: false,
  });
  for (const id of requests) known.served.add(id);
  rule(
    'the owner is alerted when beats fail or time out twice in a row',
    actions.includes('alertFailures') === known.failures >= 2,
  );
  rule('the alert is cleared by a good beat, and only by that', actions.includes('alertRecovery') === isGood);

  rule(
    'the owner is told when the provider asks for a long wait',
    actions.includes('alertLongWait') === (!isGood && known.notBefore > event.output.now + HOUR / 6),
  );
  promises(known, { now: event.output.now, isFailure, actions, snapshot });

  const { former, tokens } = known;
  const [keeps, goesBack] = [Boolean(former) && answer !== null, Boolean(former) && answer === null && isFailure];
  rule('a fresh session that works is kept, and the owner is told', actions.includes('alertFresh') === keeps);
  rule(
    'a fresh session is deleted if it failed and holds no response',
    actions.includes('deleteFresh') === (goesBack && tokens === 0),
  );
  if (goesBack) Object.assign(known, former, { turnFailures: tokens === 0 ? 2 : 0 });
  if (keeps || goesBack) known.former = undefined;
}

function promises(known, { now, isFailure, actions, snapshot }) {
  const { wakes, isCronBeat, answer, byBudget } = known.attempt;
  const isLost = (wakes.length > 0 || isCronBeat) && answer === null && (isFailure || byBudget === true);
  const attempts = known.retry?.attempts ?? 0;
  const wait = [15_000, 120_000, 900_000][attempts];
  known.retry =
    isLost && wait ? { at: Math.max(now + wait, known.notBefore), attempts: attempts + 1, isCronBeat } : undefined;
  rule(
    "a wake or a cron's beat that fails is tried again, up to three times",
    snapshot.context.ledger.retry?.at === known.retry?.at,
  );
  rule('the owner is told when one is given up', actions.includes('alertGivenUp') === (isLost && !wait));
  rule('a wake is kept until its beat is done or given up', actions.includes('dropWakes') === !known.retry);
  if (!known.retry) for (const { id } of wakes) known.served.add(id);
}

function counters(known, { snapshot }) {
  const { count, tokens, failures, turnFailures = 0, session, former } = snapshot.context.ledger;
  rule(
    'beats go on in their session, and back to it if a fresh one fails too',
    session === known.session && former?.session === known.former?.session,
  );
  rule('the counters count each beat, until a cleanup works', count === known.count && tokens === known.tokens);
  rule('failures in a row count until a good beat, or until the settings are saved', failures === known.failures);
  rule("only a turn's own failure counts against its session", turnFailures === known.turnFailures);
}

function moveTo(known, session) {
  if (session !== known.session) Object.assign(known, { session, ...NEW_SESSION });
}
