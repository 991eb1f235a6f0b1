import { EventEmitter } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { createActor, createMachine, spawnChild } from 'xstate';
import { activityOf } from '../../src/inspector/activity.js';
import { Feed } from '../../src/inspector/feed.js';
import { emptyModel, take } from '../../src/inspector/page/model.js';
import { heartbeatMachine } from '../../src/machines/index.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith } from '../support/scratch.js';

const crash = () => {
  throw new Error('SECRET');
};
const session = createMachine({
  id: 'session',
  initial: 'working',
  states: {
    working: { tags: 'busy', on: { rest: 'resting.unheardOf', crash: { actions: crash } } },
    resting: { tags: 'resting', initial: 'quiet', states: { quiet: {}, unheardOf: {} } },
  },
});
const stranger = createMachine({ id: 'stranger', context: () => ({ id: 'SECRET' }), initial: 'a', states: { a: {} } });
const status = {
  on: true,
  heldBy: 'paused',
  held: 'SECRET',
  problems: ['SECRET'],
  recent: [{ outcome: 'failed', reason: 'SECRET' }],
  later: 'SECRET',
};
const info = { directory: '/home/SECRET/garden', title: 'SECRET', created: 5, updated: 9 };

/** Watches actors that are at work already, as when `inspect` is set in the middle of a turn. */
function watch() {
  const entry = [spawnChild(session, { id: 'ses_1' }), spawnChild(stranger, { id: 'other' })];
  const root = createActor(createMachine({ entry, on: { 'xstate.error.actor.*': { actions: () => {} } } })).start();
  const feed = new Feed({
    root,
    sessions: { find: (id) => (id === 'ses_1' ? { session: { agent: 'evolve', info } } : undefined) },
    heartbeat: { owned: () => undefined, sessionId: () => 'ses_1' },
    workspace: new Workspace(folderWith({ 'config/evolve.jsonc': { timezone: 'Asia/Tokyo' } })),
    hooks: new EventEmitter(),
    heartbeatStatus: () => status,
  });
  onTestFinished(feed.stop);
  const page = emptyModel();
  feed.join((message) => {
    expect(JSON.stringify(message)).not.toContain('SECRET');
    take(page, structuredClone(message), '');
  });
  return { page, send: (type) => root.getSnapshot().children.ses_1.send({ type, text: 'SECRET' }) };
}

test('names a session without its title, and shows charts, states and outcomes that it has never heard of', () => {
  const { page, send } = watch();
  const name = { agent: 'evolve', folder: 'garden', started: 5, heartbeat: true, subagent: false };
  expect(page.actors.get('ses_1').session).toEqual(name);
  expect(page.actors.get('other')).toMatchObject({ chart: 'stranger', states: ['a'], living: true });
  expect(page.figures).toEqual({
    on: true,
    heldBy: 'paused',
    held: null,
    timezone: 'Asia/Tokyo',
    misconfigured: true,
    recent: [{ outcome: 'failed' }],
  });
  send('rest');
  expect([...page.groups.values()]).toMatchObject([{ group: { kind: 'turn', outcome: 'unheardOf', session: name } }]);
});

test('an actor that crashes is not left running', () => {
  const { page, send } = watch();
  send('crash');
  expect(page.actors.get('ses_1').living).toBe(false);
  expect([...page.groups.values()]).toMatchObject([{ group: { outcome: 'crashed', end: expect.any(Number) } }]);
});

test('a beat that was never recorded is not called ok', () => {
  const outcomeWith = (recent) => {
    const context = { attempt: { time: 7, outcome: 'ok' }, ledger: { recent } };
    return activityOf(heartbeatMachine.resolveState({ value: 'standby', context })).result.outcome;
  };
  expect(outcomeWith([{ time: 3, outcome: 'ok' }])).toBe('called off');
  expect(outcomeWith([{ time: 7, outcome: 'timeout' }])).toBe('timeout');
});
