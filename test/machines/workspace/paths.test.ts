import { expect, test } from 'vitest';
import { workspaceMachine } from '../../../src/machines/index.js';
import { checkPaths, isInternal, rule } from '../harness.js';

function rules() {
  let spares = false;
  let closed = false;
  return ({ event, started, actions, snapshot }) => {
    if (event.type === 'close') closed = true;
    for (const action of actions) spares = { startSpares: true, killSpares: false }[action] ?? spares;
    if (closed || snapshot.matches({ running: 'cold' })) rule('no spares when cold or closing', !spares);
    if (closed)
      rule(
        'nothing new starts while closing',
        started.every((actor) => actor === 'drain'),
      );
    if (!closed) rule("a child's crash does not end the root", snapshot.status === 'active');
  };
}

test('paths take every transition of the workspace chart, and keep its rules', async () => {
  const unique = (kind) => (snapshot) => [{ input: { id: `${kind}-${Object.keys(snapshot.children).length}` } }];
  const taken = await checkPaths(workspaceMachine, {
    walks: [true, false].map((busy) => ({ key: () => 0, guards: { aSessionIsBusy: () => busy } })),
    samples: { 'session.open': unique('session'), 'edit.open': unique('edit'), 'child.ended': [{ id: 'session-0' }] },
    rules,
    isRest: (snapshot) => snapshot.status === 'done',
    leadsToRest: (event) => isInternal(event) || event.type === 'close',
  });
  expect(taken).toBeGreaterThan(10);
});
