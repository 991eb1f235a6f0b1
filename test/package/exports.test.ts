import { cpSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { folderWith, PACKAGE, readJson } from '../support/scratch.js';

const PROGRAM = `
import plugin from 'opencode-evolve';
import * as machines from 'opencode-evolve/machines';
import { BindingFailure, EMPTY_LEDGER, heartbeatMachine, hookEditMachine } from 'opencode-evolve/machines';
import type { ActorInput, ActorOutput, Drafted, HookEditEmitted, SessionEmitted } from 'opencode-evolve/machines';
import { STAGES } from 'opencode-evolve/protocol';
import { fromPromise } from 'xstate';

type Claimed = ActorOutput<typeof heartbeatMachine, 'claim'>;
const claimed: Claimed = { now: 0, ledger: EMPTY_LEDGER };
// @ts-expect-error A claim gives the ledger.
const lacking: Claimed = { now: 0 };
// @ts-expect-error There is no such actor.
type Unknown = ActorOutput<typeof heartbeatMachine, 'nothing'>;
const saved: ActorInput<typeof heartbeatMachine, 'save'> = { ledger: EMPTY_LEDGER };
const drafted: ActorOutput<typeof hookEditMachine, 'draft'> = { hasTest: false, changes: true } satisfies Drafted;
const ready: ActorOutput<typeof machines.serveMachine, 'launch'> = { lack: 'a model' };
const opened: SessionEmitted['type'] = 'gate.opened';
// @ts-expect-error There is no such event.
const unheard: HookEditEmitted['type'] = 'nothing';
const provided = heartbeatMachine.provide({ actors: { claim: fromPromise<Claimed>(async () => claimed) } });

const charts = Object.keys(machines).filter((name) => name.endsWith('Machine'));
console.log(plugin.id, STAGES[0], typeof claimed.ledger, new BindingFailure('no').message, charts.join());
`;

/** A project that has the built package, the packages that it lists, and Node's types. */
function projectWith(files) {
  const project = folderWith(files);
  const installed = join(project, 'node_modules/opencode-evolve');
  for (const name of ['package.json', 'dist']) cpSync(join(PACKAGE, name), join(installed, name), { recursive: true });
  for (const name of [...Object.keys(readJson(PACKAGE, 'package.json').dependencies), '@types/node']) {
    const link = join(project, 'node_modules', name);
    mkdirSync(dirname(link), { recursive: true });
    symlinkSync(join(PACKAGE, 'node_modules', name), link);
  }
  return project;
}

test('a program that uses every export is checked and runs with only the packages that we list', async () => {
  const { exports } = readJson(PACKAGE, 'package.json');
  for (const subpath of Object.keys(exports).filter((name) => !name.endsWith('.json')))
    expect(PROGRAM).toContain(`from 'opencode-evolve${subpath.slice(1)}'`);

  const run = execa({ cwd: projectWith({ 'program.mts': PROGRAM }), reject: false, all: true });
  // With no `skipLibCheck`, tsc follows each import of our declarations, and names one that it can't find.
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--types', 'node'];
  expect(await run(join(PACKAGE, 'node_modules/.bin/tsc'), [...flags, 'program.mts'])).toMatchObject({
    all: '',
    exitCode: 0,
  });
  expect((await run(process.execPath, ['program.mjs'])).all).toBe(
    'opencode-evolve discover object no deliveryMachine,heartbeatMachine,hookEditMachine,jobMachine,runMachine,serveMachine,sessionMachine,workspaceMachine',
  );
}, 120_000);
