import { expect, test } from 'vitest';
import { openSession } from '../../../src/actors/heartbeat/beat-session.js';
import { servicesWith } from '../../support/services.js';

const old = { id: 'old', directory: '/a' };

test.each([
  ['lives', old, { archived: false }, old],
  ['was archived by a cleanup that then failed', old, { archived: true }, { id: 'new', directory: '/home' }],
  ['was deleted', old, undefined, { id: 'new', directory: '/home' }],
  ['was never made', null, undefined, { id: 'new', directory: '/home' }],
])('where a beat goes when its session %s', async (_, session, info, expected) => {
  const hosts = { at: async () => ({ session: async () => info, createSession: async () => 'new' }) };
  const { target } = await openSession({ ...servicesWith(), hosts }, { home: '/home', session });
  expect(target.session).toEqual(expected);
});
