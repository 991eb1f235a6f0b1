import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { liveContext } from '../../src/hooks/running/run-context.js';
import { runHook } from '../../src/hooks/running/run-hook.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { PATH_WITH_BUBBLEWRAP, whyNoBubblewrap } from '../support/bubblewrap.js';
import { folderWith } from '../support/scratch.js';

beforeEach(() => {
  vi.stubEnv('PATH', PATH_WITH_BUBBLEWRAP);
  vi.stubEnv('PAGER', 'less');
});
afterEach(() => vi.unstubAllEnvs());

function run(code, confine = 'environment') {
  const root = folderWith({
    'hooks/shop.py': `#!/usr/bin/env python3\nimport json, os\n${code}\n`,
    'config/evolve.jsonc': { confine },
    '.env': 'SHOP_TOKEN=secret\n',
  });
  return runHook({ ...liveContext(new Workspace(root)), file: 'shop.py', stage: 'execute_tool', fields: {} });
}

test.each([
  'os.environ["SHOP_TOKEN"]',
  'token = os.environ.get("SHOP_TOKEN")\n"Bearer " + token',
  'print(json.dumps({"error": "SHOP_TOKEN is not set"}))',
])('a missing variable explains the error of %j, which says how to ask for it', async (code) => {
  const { missingGrant, failure, result } = await run(code);
  expect(missingGrant).toEqual({ env: ['SHOP_TOKEN'] });
  const [, request] = /evolve_hook_write (\{.*?\})\. The owner/.exec(failure ?? result.error);
  expect(JSON.parse(request)).toEqual({ hook: 'shop.py', grants: missingGrant });
});

test.each(['os.environ.get("PAGER")\n1 / 0', 'os.environ.get("SHOP_TOKEN")\nmisspelt()', '{}["TOTAL"]'])(
  'no missing grant explains the error of %j',
  async (code) => {
    const { missingGrant, outcome } = await run(code);
    expect([outcome, missingGrant]).toEqual(['failed', undefined]);
  },
);

describe.skipIf(whyNoBubblewrap())('in the sandbox', () => {
  test('a hook that stops at its token is told that it lacks the network too', async () => {
    const { missingGrant } = await run('import urllib.request\nos.environ["SHOP_TOKEN"]', 'full');
    expect(missingGrant).toEqual({ network: true, env: ['SHOP_TOKEN'] });
  });
});
