import { rule } from '../harness.js';

export function rules() {
  let pause = 500;
  let isDue = false;
  let wasSlow = false;

  return ({ event, started, inputs, delays, snapshot }) => {
    if (event.type === 'start') return rule('a new version is waited for', inputs.discover.isAwaited);
    if (event.done || event.failed) {
      const worked = event.output?.hasFailed === false;
      rule('discover is tried until it works, and then never again', (snapshot.status === 'done') === worked);
      [pause, wasSlow] = [Math.min(pause * 2, 600_000), Boolean(event.output?.isSlow)];
      if (!worked) rule('the pause doubles from a second to ten minutes', delays[0] === pause);
    }
    if (event.type === 'endPause' || event.type.startsWith('xstate.after')) isDue = true;
    const isRetried = started.includes('discover');
    rule('it is tried again at the first use after the pause', isRetried === (isDue && event.type === 'needed'));
    if (!isRetried) return;
    isDue = false;
    rule('a turn waits for a new try, unless the last one was slow', inputs.discover.isAwaited === !wasSlow);
  };
}
