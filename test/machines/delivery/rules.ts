import { rule } from '../harness.js';

const QUARTER_HOUR = 900_000;

export function rules() {
  let locked = false;
  let closing = false;
  /** As read under the lock. */
  let due = [];
  let booked;
  return ({ event, started, inputs, actions, delays, snapshot }) => {
    const ended = snapshot.status === 'done';
    if (event.type === 'close') closing = true;
    if (event.done === 'claim') locked = event.output;
    if (actions.includes('releaseLock')) [locked, booked] = [false, undefined];
    if (event.done === 'claim' && locked) rule('the process that gets the lock goes on', started.includes('look'));

    if (event.done === 'look' || event.done === 'lookAgain') {
      const { now, queues } = event.output;
      const waits = queues.map(({ retryAt }) => retryAt - now);
      const ready = queues.filter((_, n) => waits[n] <= 0 || waits[n] > QUARTER_HOUR);
      const goesOn = started.includes('claim') || started.includes('book');
      due = event.done === 'lookAgain' ? ready : [];
      rule(
        'a hook is tried when it is owed a report and its wait is over, and never sooner',
        goesOn === ready.length > 0,
      );
      if (event.done === 'look' && !goesOn && !closing) {
        if (queues.length === 0) rule('with nothing owed, no timer runs', delays.length === 0);
        else rule('a failed delivery is looked at again in time', delays[0] === Math.min(...waits, 10_000));
      }
    }

    if (event.done === 'lookAgain' && started.includes('book')) {
      const attempt = inputs.book;
      const queue = due.find(({ file }) => file === attempt?.file);
      rule(
        'a hook that fails does not hold back one that works',
        due.every(({ failures }) => queue?.failures <= failures),
      );
      rule(
        'the wait doubles from 5 s with each failure in a row, up to 15 minutes',
        attempt.number === queue.failures + 1 && attempt.wait === Math.min(5000 * 2 ** queue.failures, QUARTER_HOUR),
      );
      if (queue.failures < 5) {
        rule('a hook gets its oldest reports first, 20 at most', `${attempt.ids}` === `${queue.ids.slice(0, 20)}`);
      } else rule('after five failures in a row, reports are tried one at a time', attempt.ids.length === 1);
      booked = { attempt, isStored: false };
    }
    if (event.done === 'book') booked.isStored = true;

    if (started.includes('deliver')) {
      rule('only the process that holds the lock runs a hook', locked);
      rule('an attempt is stored before its hook runs', booked?.isStored && inputs.deliver === booked.attempt);
    }
    if (started.includes('settle') || event.done === 'deliver') {
      rule(
        'reports count as delivered only when the hook has ended well',
        event.done === 'deliver' && inputs.settle === booked.attempt,
      );
    }
    if (event.failed === 'deliver') rule('the wait begins when the failed run ends', inputs.book === booked.attempt);
    if (event.done === 'claim' && !locked) rule('without the lock, nothing is read or run', started.length === 0);
    if (event.failed && event.failed !== 'deliver') {
      rule("while the inbox can't be used, it waits before it tries again", started.length === 0);
    }

    if (ended || delays.length > 0 || snapshot.matches('idle')) rule('the lock is never held while waiting', !locked);
    if (ended) rule('it ends only when opencode exits', closing);
    if (closing) rule('at exit, what is due is still tried, and no retry is waited for', ended || !isWaiting(snapshot));
  };
}

const isWaiting = (snapshot) => ['idle', 'backingOff', 'standingBy'].some((state) => snapshot.matches(state));
