import { rule } from '../harness.js';

export const HOUR = 3_600_000;
export const START = 100 * HOUR;
const RETRY_WAITS = [15_000, 120_000, 900_000];

export function rules() {
  // What has happened, by the events alone. `last` is the latest time of the schedule that has been dealt with.
  const known = {
    last: START,
    isOver: false,
    attempts: 0,
    retryAt: 0,
    notBefore: 0,
    givenUp: 0,
    changes: 0,
    sessions: 0,
    served: new Set(),
  };
  return (step) => {
    for (const part of [starting, deciding, working, ending]) part(known, step);
  };
}

/** The time that the job owes next. After failures, and for a watch that always changes, the interval doubles. */
function owed({ job, isOver, last, givenUp, changes }) {
  if (job.schedule.kind === 'once') return isOver ? Infinity : job.schedule.at;
  return last + Math.min(HOUR * 2 ** (givenUp + Math.max(changes - 3, 0)), 6 * HOUR);
}

function starting(known, { event, started, snapshot }) {
  if (event.type === 'job.changed' && event.duringRun)
    rule(
      "a run's edit of its job gives it no new retries",
      (snapshot.context.record.retry?.attempts ?? 0) === known.attempts,
    );
  else if (event.type === 'job.changed')
    Object.assign(known, { givenUp: 0, attempts: 0, notBefore: 0, retryAt: Math.min(known.retryAt, known.now) });
  if (event.done !== 'load') return;
  const { job, record } = event.output;
  rule('a run that was cut off is put on record at the next start', started.includes('readClock') === Boolean(record));
  if (record)
    Object.assign(known, { job, last: record.from, attempt: { ...record.running, outcome: 'failed', requests: [] } });
}

function deciding(known, { event, started, actions, delays, snapshot }) {
  if (!['load', 'look', 'recheck', 'recheckWatch'].includes(event.done) || event.output.record) return;
  const { now, job, obstacle, obstacleKind, pause } = event.output;
  known.served = new Set(event.output.requests.filter((id) => known.served.has(id)));
  const requests = event.output.requests.filter((id) => !known.served.has(id));
  rule('a job whose file is gone ends, and no other does', (snapshot.status === 'done') === (job === null));
  if (!job) return;
  Object.assign(known, { job, now });
  const looks = started.includes('watch');
  const works = started.includes('remind') || started.includes('save') || looks;
  const begins = works || started.includes('queue');
  const due = Math.max(owed(known), known.retryAt, job.remind ? 0 : known.notBefore);
  const isBlocked = Boolean(obstacle) && !job.remind && !(obstacleKind === 'reserve' && requests.length > 0);
  const lacksModel = event.done === 'recheckWatch' || isBlocked;
  const isLookDue = !(known.isUntold && now < known.lookedAt + HOUR) && now >= due && !pause;
  const mayLook = Boolean(job.watch) && lacksModel && isLookDue && obstacleKind !== 'wrongSetting';
  rule(
    'a watch goes on looking, at its pace, while another run or the budget keeps the model from it',
    looks === mayLook,
  );

  if (begins) rule('a reminder calls no model and waits for no run', started.includes('remind') === job.remind);
  if (started.includes('save'))
    rule('a job that may call the model starts only in its turn among the runs', event.done === 'recheck');
  if (requests.length > 0 && isBlocked) {
    const { attempt } = snapshot.context;
    rule(
      "the owner's run is refused over the budget, with the reason",
      !begins && actions.includes('answerRequests') && attempt.reason === obstacle,
    );
    for (const id of requests) known.served.add(id);
    return;
  }
  rule('a request is answered once', !actions.includes('answerRequests'));
  if (requests.length > 0)
    rule("the owner's run passes over the schedule, a pause, and what is kept for rarer jobs", begins);
  else if (due === Infinity) rule('a one-time job runs no second time', snapshot.matches({ asleep: 'off' }));
  else if (pause) rule('no job runs during a pause', snapshot.matches({ asleep: 'paused' }));
  else if (now < due)
    rule(
      'no job runs before its time, and missed times become one run',
      snapshot.matches({ asleep: 'waiting' }) && delays.includes(Math.min(due - now, 60_000)),
    );
  else if (isBlocked && !looks)
    rule(
      'a job that the budget puts off is recorded so, and the owner is told',
      !begins && actions.includes('alertPutOff') && snapshot.context.record.recent.at(-1)?.outcome === 'put off',
    );
  else rule('a job that is due starts, and no budget holds a reminder back', event.done === 'recheck' ? works : begins);

  const time = job.schedule.kind === 'once' ? job.schedule.at : owed(known);
  if (works) known.attempt = { time: now, outcome: 'ok', due: time <= now ? time : undefined, requests };
}

function working(known, { event, started, inputs, actions, snapshot }) {
  const { attempt, job } = known;
  if (started.includes('save'))
    rule('an attempt is saved as running before it begins', inputs.save.record.running?.time === attempt.time);
  if (event.done === 'save')
    rule("a watch's tool runs before any model", started.includes('watch') === Boolean(job.watch));
  if (event.done === 'watchOnly') {
    const isNews = Boolean(known.isUntold || event.output.digest !== known.told);
    rule('a look that sees no change needs no turn among the runs', snapshot.matches('ending') === !isNews);
    if (isNews) known.isUntold = true;
    else [attempt.outcome, known.changes] = ['skipped', 0];
  }
  if (event.done === 'readClockAfterLook') {
    const { watch, running } = snapshot.context.record;
    rule('a change that has to wait for the model is kept, and is no attempt yet', watch.missed && !running);
    known.lookedAt = event.output.now;
  }
  if (event.type === 'permission.refused') attempt.reason = `a permission was refused: ${event.rule}`;
  if (event.done === 'watch') {
    const { digest } = event.output;
    const isNews = known.isUntold || digest !== known.told;
    rule(
      'the model is woken at the first result and at each change, also one whose run has failed, and never else',
      started.includes('openSession') === Boolean(isNews),
    );
    if (isNews) {
      rule(
        'the model gets both results',
        inputs.openSession.seen === event.output && inputs.openSession.record.watch.known?.digest === known.told,
      );
      Object.assign(known, { isUntold: true, attempt: { ...attempt, digest } });
    } else [attempt.outcome, known.changes] = ['skipped', 0];
  }
  if (event.done === 'openSession') {
    rule(
      'a run goes to the fresh session, with the message that was made for it',
      inputs.run?.target === event.output.target && inputs.run.text === event.output.text,
    );
    rule(
      "a job's last three sessions are kept, and no more",
      actions.includes('deleteOldSession') === known.sessions++ >= 3,
    );
  }
  if (event.type === 'tokens.spent') attempt.tokens = (attempt.tokens ?? 0) + event.tokens;
  if (event.done === 'run') {
    const { answer, failed, stopped, timedOut, notBefore, byBudget, wasSkipped } = event.output;
    const outcome = failed ? 'failed' : stopped ? 'stopped' : timedOut ? 'timeout' : 'ok';
    const reason = answer ? attempt.reason : (failed ?? stopped);
    Object.assign(attempt, { outcome, answer: wasSkipped ? undefined : answer, notBefore, byBudget, reason });
    if (wasSkipped && job.schedule.kind === 'once')
      Object.assign(attempt, { outcome: 'failed', reason: `a hook skipped its turn: ${answer}` });
  }
  if (['save', 'remind', 'watch', 'watchOnly', 'openSession', 'run'].includes(event.failed))
    Object.assign(attempt, { outcome: 'failed', reason: event.error });
  if (event.type.includes('watchdog')) {
    rule('an attempt that hangs is aborted', actions.includes('abortTurn') || event.type.includes('watchingOnly'));
    attempt.outcome = 'timeout';
  }
}

function ending(known, { event, started, actions, snapshot }) {
  if (event.done !== 'readClock') return;
  const { now } = event.output;
  const { time, outcome, reason, tokens, due, answer, digest, notBefore = 0, byBudget, requests } = known.attempt;
  const { record } = snapshot.context;
  const last = record.recent.at(-1);
  rule(
    'each attempt is recorded, with its outcome, its tokens, and its cause or the permissions that it was refused',
    last?.time === time &&
      last.outcome === outcome &&
      (!reason || last.reason === reason) &&
      last.tokens === tokens &&
      !record.running,
  );
  rule('only the sessions that are kept stay on record', record.sessions.length === Math.min(known.sessions, 3));
  for (const id of requests) known.served.add(id);

  const isDone = outcome === 'ok' || outcome === 'skipped';
  const isOnce = known.job.schedule.kind === 'once';
  const isLost = due !== undefined && !isDone && (outcome !== 'stopped' || byBudget === true);
  const served = isOnce ? 0 : now - ((now - due) % HOUR);
  const retryAt = Math.max(now + (RETRY_WAITS[known.attempts] ?? Infinity), notBefore);
  const isRetried = isLost && retryAt < (isOnce ? Infinity : served + HOUR);
  if (due !== undefined)
    rule(
      'a run that fails is tried again up to three times, before its next time',
      record.retry?.at === (isRetried ? retryAt : undefined),
    );
  rule('the owner is told when a run is given up', actions.includes('alertGivenUp') === (isLost && !isRetried));
  rule(
    'a one-time job is removed once it has succeeded at its time, and not before',
    started.includes('removeFile') === (isOnce && isDone && due !== undefined),
  );
  if (answer) rule("the next run is told this one's answer", record.answer?.text === answer);

  if (answer && digest)
    Object.assign(known, { changes: known.told ? known.changes + 1 : 0, told: digest, isUntold: false });
  rule(
    'a watch that changes at every run is slowed, and the owner is told once',
    actions.includes('alertSlowed') === Boolean(answer && known.changes === 4),
  );
  rule(
    'the owner is told when a run that is still owed must wait long for the provider',
    actions.includes('alertLongWait') === (notBefore > now + HOUR / 6 && (isRetried || due === undefined)),
  );
  known.notBefore = notBefore;
  known.givenUp = isDone ? 0 : known.givenUp + Number(isLost && !isRetried);
  if (isRetried) Object.assign(known, { retryAt, attempts: known.attempts + 1 });
  else if (due !== undefined) Object.assign(known, { last: served, isOver: true, retryAt: 0, attempts: 0 });
}
