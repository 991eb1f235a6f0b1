import { rule } from '../harness.js';

export const UNTIL = 1000;

export function rules(input) {
  const done = new Map();
  const strikes = { ...input.resume?.probation.strikes };
  const proven = new Set();
  let scratch = false;
  let holding = false;
  let rollbacks = 0;

  return ({ event, started, actions, snapshot }) => {
    if (event.done) done.set(event.done, event.output);
    if (event.type === 'stage.succeeded') proven.add(event.stage);
    if (event.type === 'stage.failed') strikes[event.stage] = (strikes[event.stage] ?? 0) + 1;
    if (event.done === 'takeTurn') holding = true;
    if (actions.includes('endTurn')) holding = false;
    if (started.includes('copyWorkspace')) scratch = true;
    if (started.includes('removeScratch')) scratch = false;

    if (started.includes('draft')) rule('no code runs without permission', done.has('askPermission'));
    if (started.includes('install')) {
      rule('nothing is installed without permission', done.has('askPermission'));
      rule(
        'nothing is installed without a pass',
        !done.get('draft').hasTest || (done.has('runTest') && done.has('checkDiscover')),
      );
      rule('validating alone installs nothing', !input.validateOnly);
      rule('edits of one file take turns', holding);
    }
    if (snapshot.status === 'done' || snapshot.hasTag('probation')) {
      rule('the scratch copy is always removed', !scratch);
      rule('the turn is always ended', !holding);
    }
    const isThird =
      event.type === 'stage.failed' && event.at < UNTIL && strikes[event.stage] === 3 && !proven.has(event.stage);
    rule('the third failure in a row, and only that, rolls back', started.includes('restore') === isThird);
    if (rollbacks > 0)
      rule('a rollback never starts another', !snapshot.hasTag('probation') && !started.includes('restore'));
    if (started.includes('restore')) rollbacks++;
  };
}
