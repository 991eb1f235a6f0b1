import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { WITH_CATALOGUE } from '../../support/opencode.js';
import { startProviders } from '../../support/other-providers.js';
import { RUNS_ALL } from '../../support/samples.js';
import { until } from '../../support/scratch.js';
import { startSpy } from '../../support/spy-hook.js';
import { startWorld } from '../../support/world.js';

const LONG = 'a parameter with a very long name, '.repeat(3);
const ENUMS = {
  level: { type: 'number', enum: [1, 2.5] },
  only: { type: 'integer', enum: [7] },
  flag: { type: 'boolean', enum: [true, false] },
  mixed: { type: 'any', enum: [0, 'none'] },
  picks: { type: 'array[number]', enum: [1, 2], optional: true },
};
const TOOLS = [
  { name: 'add', parameters: { 'due date': 'When', due_date: 'Its twin', 日付: 'Also when', [LONG]: 'Long' } },
  { name: 'rate', parameters: ENUMS },
  { name: 'odd', parameters: { list: { type: 'array' }, map: { type: 'object' }, all: { type: 'any' } } },
  { name: 'read', parameters: { 'file name': 'Which' }, permission: { arg: 'file name' } },
  { name: 'hidden' },
  { name: 'x'.repeat(55) },
];

// Version 1 knows Gemini by the model's name alone.
describe.each([[1, 'gemini-test'], ...(RUNS_ALL ? [[1, 'plain']] : []), [2, 'plain']])(
  'providers on opencode %i, with Gemini as %s',
  (major, gemini) => {
    let world;
    let spy;
    let providers;

    beforeAll(async () => {
      providers = await startProviders(gemini);
      spy = await startSpy({ discover: { tools: TOOLS }, execute_tool: { result: 'it ran' } });
      const permission = { '10-notes_hidden': 'deny', '10-notes_read': { '*': 'allow', 'secret*': 'deny' } };
      const agent = {
        claude: { model: 'claude/claude-test' },
        gemini: { model: `gem/${gemini}` },
        strict: { model: `gem/${gemini}`, permission: { '*': 'deny', '10-notes_r*': 'allow' } },
      };
      const config = { provider: providers.config, enabled_providers: ['claude', 'gem'], model: 'claude/claude-test' };
      world = await startWorld(major, {
        files: { 'hooks/10-notes.sh': spy.script },
        config: { ...config, permission, agent },
        env: WITH_CATALOGUE,
      });
    });
    afterAll(() => Promise.all([world.stop(), providers.close()]));

    /** Has the provider's model make one call, and gives the request that brings its result. */
    async function turn(agent, next) {
      const session = await world.opencode.session({ agent });
      const model =
        agent === 'claude' ? { providerID: 'claude', id: 'claude-test' } : { providerID: 'gem', id: gemini };
      if (major === 2) await world.opencode.http('POST', `/api/session/${session.id}/model`, { model });
      providers.next = next;
      await session.say('go');
      const request = providers.requests.at(-1);
      expect(request.refusal).toBeUndefined();
      return { ...request, session, ran: spy.got('execute_tool', session).map(({ tool, args }) => [tool, args]) };
    }

    describe.each(['claude', 'gemini'])('%s', (agent) => {
      test('takes every tool, and hooks see only the declared names', async () => {
        const { session, ran, text } = await turn(agent, (tools) => [
          '_10-notes_add',
          Object.fromEntries(
            Object.entries(tools['_10-notes_add'].properties).map(([key, { description }]) => [key, description]),
          ),
        ]);
        const args = {
          'due date': 'due date: When',
          due_date: 'Its twin',
          日付: '日付: Also when',
          [LONG]: `${LONG}: Long`,
        };
        expect(ran).toEqual([['add', args]]);
        expect(text).toContain('it ran');
        expect(spy.got('tool_before', session)).toMatchObject([{ tool: '10-notes_add', args }]);
        const observed = await until(() => spy.got('observe_message', session)[0]);
        expect(observed.calls).toMatchObject([{ tool: '10-notes_add', state: { input: args } }]);
        expect(spy.got('tool_after', session)).toMatchObject([{ tool: '10-notes_add' }]);
      });

      test('gives a hook the values of an enum as it declared them', async () => {
        const first = (schema) => (schema.items ? [first(schema.items)] : (schema.enum?.[0] ?? true));
        const { ran } = await turn(agent, (tools) => [
          '_10-notes_rate',
          Object.fromEntries(
            Object.entries(tools['_10-notes_rate'].properties).map(([key, schema]) => [key, first(schema)]),
          ),
        ]);
        expect(ran).toEqual([['rate', { level: 1, only: 7, flag: true, mixed: 0, picks: [1] }]]);
      });
    });

    test('permission rules and evolve_tool_invoke go by the declared name', async () => {
      const denied = await turn('gemini', () => ['_10-notes_read', { file_name: 'secret.txt' }]);
      expect(denied.ran).toEqual([]);
      expect(Object.keys(denied.tools).filter((name) => name.includes('notes_'))).toHaveLength(TOOLS.length - 1);
      expect(denied.tools).not.toHaveProperty('_10-notes_hidden');

      const invoke = (name) => () => ['evolve_tool_invoke', { name: '10-notes_read', args: { 'file name': name } }];
      expect((await turn('claude', invoke('secret.txt'))).ran).toEqual([]);
      expect((await turn('claude', invoke('open.txt'))).ran).toEqual([['read', { 'file name': 'open.txt' }]]);

      const strict = await turn('strict', () => ['_10-notes_read', { file_name: 'open.txt' }]);
      expect(
        Object.keys(strict.tools)
          .filter((name) => name.includes('_'))
          .sort(),
      ).toEqual(['_10-notes_rate', '_10-notes_read']);
      expect(strict.ran).toHaveLength(1);
    });

    test("a hook's new arguments reach the tool under a changed name too", async () => {
      spy.answers.tool_before = { args: { 'file name': 'other.txt' } };
      const { ran } = await turn('claude', () => ['_10-notes_read', { file_name: 'open.txt' }]);
      expect(ran).toEqual([['read', { 'file name': 'other.txt' }]]);
    });
  },
);
