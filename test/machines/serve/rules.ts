import { rule } from '../harness.js';

const SILENT = 'opencode does not answer';

export function rules() {
  let [isAlive, isServing, hasServed, signalled] = [false, false, false, false];
  let [restarts, misses] = [0, 0];
  let cause;
  return ({ event, started, actions, delays, snapshot }) => {
    const lack = event.output?.lack;
    const isMiss = event.failed === 'check' || event.type.includes('checkLimit');
    const isHealthy = event.done === 'check' && !lack;
    if (isMiss) misses++;
    if (isHealthy) [restarts, misses] = [0, 0];

    if (event.type === 'stop' && isServing) rule('a signal lets the plugin finish first', `${started}` === 'drain');
    if (event.type === 'stop') signalled = true;
    if (isHealthy)
      rule(
        'a good check forgives all earlier misses and restarts',
        snapshot.context.misses + snapshot.context.restarts === 0,
      );
    if (isMiss) rule('each missed check counts', snapshot.context.misses === misses);
    if (actions.includes('sayServing'))
      rule('a new opencode is left to run until its first check', snapshot.matches('serving'));
    if (isMiss || isHealthy) {
      rule(
        'it is restarted at the third missed check in a row, and no sooner',
        started.includes('terminate') === misses >= 3,
      );
    }
    if (event.done === 'launch' || event.done === 'load') {
      const goesOn = started.includes('load') || actions.includes('sayServing');
      rule('it says that it serves only once the plugin has loaded', goesOn === !lack);
    }
    if (lack)
      rule('a faulty set-up ends the command, unless it has served before', snapshot.matches('failed') === !hasServed);
    if (actions.includes('sayServing')) [isServing, hasServed, misses] = [true, true, 0];
    if (started.includes('terminate') || started.includes('drain')) isServing = false;

    if (started.includes('terminate') || lack)
      cause = lack ?? event.cause ?? (isMiss ? undefined : event.error) ?? SILENT;
    if (actions.includes('sayRestarting') || snapshot.matches('failed')) {
      rule('a restart or a failure is told with its cause', snapshot.context.cause === cause);
    }
    if (actions.includes('sayRestarting')) {
      const wait = Math.min(1000 * 2 ** restarts++, 300_000);
      rule('the wait doubles from a second to five minutes, until a check passes', delays.at(-1) === wait);
    }

    if (actions.includes('kill')) isAlive = false;
    if (started.includes('launch')) {
      rule('no opencode starts while the last one may still run', !isAlive);
      rule('each restart counts', snapshot.context.restarts === restarts);
      isAlive = true;
    }
    if (signalled)
      rule('nothing restarts after a signal', !actions.includes('sayRestarting') && !started.includes('launch'));
    if (snapshot.matches('stopped')) rule('only a signal stops it', signalled);
    if (snapshot.status === 'done') rule('no opencode outlives the command', !isAlive);
  };
}
