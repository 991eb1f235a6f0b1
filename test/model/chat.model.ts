import { expect, onTestFinished, test } from 'vitest';
import { builtinsFor } from '../../src/tools/catalogue.js';
import { CHOSEN_MAJORS, startAgent } from './agent.js';
import { promptTokensOf } from './relay.js';

test.each(CHOSEN_MAJORS)("on opencode %i, a chat is offered every builtin, and calls a hook's tool", async (major) => {
  const agent = await startAgent(major, 'chat', { hasAllTools: true });
  onTestFinished(agent.stop);
  const { calls, requests } = await agent.insist(
    () => agent.say('Use hello_note_write to save the note cat.md with the content "My cat is called Miso".'),
    ({ calls }) => calls.some(({ tool }) => tool === 'hello_note_write'),
  );
  expect(calls.map(({ state }) => state.output)).toContain('Saved cat.md.');
  if (!requests) return;
  const offered = requests[0].body.tools.map((tool) => tool.function.name);
  expect(offered).toEqual(expect.arrayContaining(builtinsFor({ jobs: true }).map(({ name }) => name)));
  expect(requests.filter(({ status }) => status !== 200)).toEqual([]);
  agent.tell(`with every tool, a chat's first request has ${promptTokensOf(requests[0])} tokens`);
});
