import { execa } from 'execa';
import { provideLlama, REPOSITORY } from '../test/model/llama-server.js';
import { PACKAGE } from '../test/support/scratch.js';
import { readOptions } from './options.js';

const USAGE = 'npm run test:model -- [--model provider/model] [--opencode 1|2] [--seeds count] [--only pattern]';

const text = { type: 'string' } as const;
const options = readOptions(USAGE, { model: text, opencode: text, seeds: { ...text, default: '5' }, only: text });
try {
  if (!options.model) await provideLlama();
  console.log(
    options.model ? `The model is ${options.model}, on your own account.` : `The model is ${REPOSITORY}, on llama.cpp.`,
  );
  const filter = options.only ? ['--testNamePattern', options.only] : [];
  const { exitCode } = await execa(
    'test/node_modules/.bin/vitest',
    ['run', '--config', 'test/model/vitest.config.ts', ...filter],
    {
      cwd: PACKAGE,
      env: { EVOLVE_TEST_MODEL: JSON.stringify(options) },
      stdio: 'inherit',
      reject: false,
    },
  );
  process.exitCode = exitCode ?? 1;
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
