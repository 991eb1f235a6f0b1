import { rule } from '../harness.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;
export const CLEANUPS = ['startNew', 'archive', 'compact'];

export function rules({ plan }) {
  let facts;
  let running = false;
  let counted = false;
  let count = 0;
  let spent = {};

  return ({ event, started, actions, snapshot }) => {
    const { ledger } = snapshot.context;
    if (event.done === 'claim' && event.output) [count, spent] = [0, {}];
    if (event.done === 'look' || event.done === 'recheck') facts = event.output;
    if (event.type === 'tokens.spent') spent[Math.floor(event.at / DAY)] = true;
    if (event.done === 'save') counted = true;
    if (
      [event.done, event.failed].some((actor) => actor === 'beat' || actor === 'abort') ||
      actions.includes('abortTurn')
    )
      running = false;

    if (started.includes('prepare')) {
      rule('no attempt while off or busy', facts.plan.on && !facts.othersBusy);
      rule('no attempt over the budget', !spent[Math.floor(facts.now / DAY)]);
    }
    if (event.done === 'recheck' && started.includes('ask'))
      rule('no beat after a cleanup that spent the budget', !spent[Math.floor(facts.now / DAY)]);
    if (started.includes('beat')) {
      const hour = (facts.now % DAY) / HOUR;
      rule('beats never overlap', !running);
      rule('a beat is saved before it is sent', counted);
      rule('no beat starts outside the hours', hour >= 8 && hour < 22);
      [running, counted] = [true, false];
    }
    if (started.some((actor) => CLEANUPS.includes(actor))) {
      rule('"none" never cleans up', plan.policy !== 'none');
      rule('a cleanup waits for its threshold', count >= 1);
    }
    if (ledger.count < count) rule('counters reset only after a cleanup that worked', CLEANUPS.includes(event.done));
    if (CLEANUPS.includes(event.done))
      rule('a cleanup that worked resets the counters', ledger.count + ledger.tokens === 0);
    count = ledger.count;
  };
}
