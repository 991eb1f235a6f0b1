import { rule } from '../harness.js';

export function rules(_, { guards }) {
  const isBusy = guards.aSessionIsBusy();
  let spares = false;
  let closed = false;
  return ({ event, started, actions, snapshot }) => {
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
  };
}
