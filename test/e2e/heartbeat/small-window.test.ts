import { expect, onTestFinished, test } from 'vitest';
import { askForBeat } from '../../../src/runtime/commands/beat.js';
import { Workspace } from '../../../src/workspace/workspace.js';
import { majorsOr } from '../../support/opencode.js';
import { until, writeFiles } from '../../support/scratch.js';
import { helloWorkspace, startWorld } from '../../support/world.js';

const WINDOW = 8192;

/** A model that bills a token for four bytes, and refuses a request beyond its window in llama.cpp's words. */
function limit(model) {
  const { fallback } = model;
  model.fallback = (request) => {
    const tokens = Math.ceil(Number(request.headers['content-length']) / 4);
    const error = `request (${tokens} tokens) exceeds the available context size (${WINDOW} tokens), try increasing it`;
    return tokens > WINDOW ? { status: 400, error } : { text: fallback(request), tokens };
  };
}

test.each(majorsOr(2))(
  "on opencode %i, the starter's beats go on in a window of 8k, after notes that fill it and notes that can't fit",
  async (major) => {
    const root = helloWorkspace();
    const world = await startWorld(major, { root, serving: false });
    onTestFinished(world.stop);
    limit(world.model);
    const { provider } = JSON.parse(world.env().OPENCODE_CONFIG_CONTENT);
    provider.mock.models.one = { limit: { context: WINDOW, output: 1024 } };
    await (await world.serve({ config: { provider } })).load(root);
    const workspace = new Workspace(root);
    await until(() => workspace.locks.held('heartbeat').length > 0);

    for (const note of ['a'.repeat(7900), 'b'.repeat(7900), '語'.repeat(7900), 'c']) {
      writeFiles(root, { 'notes/a.md': note });
      expect((await askForBeat(workspace)).beat.outcome).toBe('ok');
    }
    expect(world.model.requests.some(({ reply }) => reply.status === 400)).toBe(true);
  },
  300_000,
);
