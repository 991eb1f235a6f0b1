import { join } from 'node:path';
import { execaSync } from 'execa';
import { describe } from 'vitest';
import { runHookCases } from '../hooks/run-hook-cases.js';
import { binaryOf } from '../support/opencode.js';
import { folderWith, PACKAGE, read } from '../support/scratch.js';

const binary = binaryOf(1);
const env = { BUN_BE_BUN: '1' };

function runHook(call) {
  const script = `const { runHook } = await import(${JSON.stringify(join(PACKAGE, 'src/hooks/running/run-hook.ts'))});
      const call = await Bun.stdin.json();
      await Bun.write('result.json', JSON.stringify(await runHook(call)));
      ${call.linger ? 'await Bun.sleep(call.linger);' : ''}
      process.exit();`;
  const cwd = folderWith({ 'run.mjs': script });
  execaSync(binary, ['run.mjs'], { cwd, env, input: JSON.stringify(call) });
  return JSON.parse(read(cwd, 'result.json'));
}

describe("a hook under opencode's Bun", () => runHookCases({ runHook, binary, env }));
