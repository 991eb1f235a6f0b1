import { rule } from '../harness.js';

export function rules(_, { guards }) {
  const isBusy = guards.aSessionIsBusy();
  let spares = false;
  let closed = false;
  /** The crashes in a row of each child that should be running. */
  const crashes = new Map();
  return ({ event, started, actions, delays, snapshot }) => {
    if (event.type === 'close') closed = true;
    for (const action of actions) spares = { startSpares: true, killSpares: false }[action] ?? spares;
    if (closed || snapshot.matches({ running: 'cold' })) rule('no spares when cold or closing', !spares);
    if (event.type.includes('coolDown'))
      rule('spares outlast a quiet spell only while a session is busy', spares === isBusy);
    if (closed)
      rule(
        'nothing new starts while closing',
        started.every((actor) => actor === 'drain'),
      );
    if (!closed) rule("a child's crash does not end the root", snapshot.status === 'active');

    if (event.type.endsWith('.start') && started.length > 0) crashes.set(idOf(event), crashes.get(idOf(event)) ?? 0);
    if (event.type === 'child.recovered' && crashes.has(event.id)) {
      rule('an hour without a crash makes the wait short again', snapshot.context.lasting[event.id].crashes === 0);
      crashes.set(event.id, 0);
    }
    if (event.type === 'child.ended') crashes.delete(event.id);
    if (event.type === 'jobs.stop' || event.type === 'close') {
      rule('no job runs on without the lock, or while closing', !snapshot.children['job:a']);
      crashes.delete('job:a');
    }
    if (!event.actorId) return;
    rule('the owner is told of each crash', actions.includes('reportCrash'));
    const before = closed ? undefined : crashes.get(event.actorId);
    if (before === undefined)
      return rule('a session or an edit that crashes is not started again', delays.length === 0);
    crashes.set(event.actorId, before + 1);
    rule(
      'a lasting child that crashes is started again, after a wait that doubles until it has run for an hour',
      delays[0] === Math.min(1000 * 2 ** before, 600_000),
    );
  };
}

const idOf = ({ type, name }) => (name ? `job:${name}` : type.replace('.start', ''));
