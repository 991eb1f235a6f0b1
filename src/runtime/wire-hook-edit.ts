import { basename } from 'node:path';
import { awaitedOfHook } from '../actors/hook-edit/awaited-stages.js';
import { draftEdit } from '../actors/hook-edit/draft-edit.js';
import { EditLocks } from '../actors/hook-edit/edit-locks.js';
import type { Edits } from '../actors/hook-edit/edits.js';
import { adopt, commitEdit, install } from '../actors/hook-edit/install-edit.js';
import { propose } from '../actors/hook-edit/propose-edit.js';
import { rehearse } from '../actors/hook-edit/rehearse.js';
import { restore, tell } from '../actors/hook-edit/roll-back.js';
import { Scratches } from '../actors/hook-edit/scratches.js';
import {
  checkDiscover,
  copyWithCandidate,
  recallChecks,
  TestFailure,
  testCandidate,
  type Validation,
} from '../actors/hook-edit/validate-edit.js';
import type { Hooks } from '../hooks/hooks.js';
import { hookEditMachine } from '../machines/hook-edit/hook-edit-machine.js';
import { actor } from '../support/actors.js';
import type { Background } from '../support/background.js';
import { toEditable } from '../workspace/editable/editable.js';
import { FORMAT_VERSION } from '../workspace/records/store.js';
import type { Workspace } from '../workspace/workspace.js';

/** `review accept` supplies these too, with no opencode behind them. */
interface EditWiring {
  workspace: Workspace;
  hooks: Pick<Hooks, 'current' | 'find'>;
  background: Background;
  edits: Pick<Edits, 'askPermission'>;
  tools: { sync(): Promise<unknown> };
  /** Keeps a text for a session's next turn. */
  addNote(session: string, text: string): Promise<void>;
  /** Saves the inputs that hooks have had so far. */
  flushSamples(): Promise<void>;
  /** An edit has changed this file. */
  onWritten(file: string): void;
}

/** The hook-edit machine, with actors that use the files, the test script and git. */
export function wireHookEdit(wiring: EditWiring): typeof hookEditMachine {
  const { edits, hooks, tools, background, workspace: store, addNote, flushSamples, onWritten } = wiring;
  const { root, log, repository, probations } = store;
  const locks = new EditLocks(store.locks, repository);
  const scratches = new Scratches(root);
  const inScratch =
    <T>(step: (validation: Validation) => Promise<T>) =>
    ({ id, file, draft }: Pick<Validation, 'file' | 'draft'> & { id: string }, signal: AbortSignal): Promise<T> =>
      scratches.use(id, (scratch) => step({ file, draft, scratch, signal }));

  return hookEditMachine.provide({
    actors: {
      askPermission: actor(({ id }) => edits.askPermission(id)),
      takeTurn: actor(({ id, file }, signal) => locks.takeFile(id, toEditable(root, file), signal)),
      draft: actor((input) => flushSamples().then(() => draftEdit({ store, hooks }, input))),
      copyWorkspace: actor(inScratch(copyWithCandidate)),
      recallTerms: actor(inScratch((validation) => recallChecks(store, validation))),
      runTest: actor(inScratch((validation) => testCandidate(store, validation))),
      checkDiscover: actor(inScratch((validation) => checkDiscover(store, validation))),
      rehearse: actor(inScratch((validation) => rehearse({ store, hooks }, validation))),
      removeScratch: actor(async ({ id }) => {
        const thrown = await scratches.discard(id, (error) => log.trouble('remove a scratch copy', error));
        return thrown instanceof TestFailure ? { testOutput: thrown.testOutput } : undefined;
      }),
      propose: actor((input) => propose(store, input)),
      install: actor(async (input) => {
        const installed = await install({ store, hooks, locks }, input);
        onWritten(input.file);
        return installed;
      }),
      adopt: actor((input) => adopt({ store, hooks }, input)),
      commit: actor((input) => commitEdit(locks, input)),
      rediscover: actor(async ({ file }) => {
        await tools.sync();
        const hook = await hooks.find(basename(file));
        return hook && { awaited: awaitedOfHook(store, hook), failure: hook.failure, hung: hook.cause === 'timeout' };
      }),
      restore: actor((input) => restore({ store, locks, log, onWritten }, input)),
      tell: actor(async (input) => {
        await Promise.allSettled([tell({ log, addNote }, input), hooks.current()]);
      }),
    },
    actions: {
      endTurn: ({ context }) => void background.track('release a lock', locks.release(context.id)),
      saveProbation: ({ context: { file, version, probation } }) => {
        if (probation)
          background.track(
            'save a probation',
            probations.update(file, { version: FORMAT_VERSION, ...version, probation }),
          );
      },
    },
  });
}
