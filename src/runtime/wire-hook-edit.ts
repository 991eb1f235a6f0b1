import { basename } from 'node:path';
import { checkCases } from '../actors/hook-edit/checks/check-cases.js';
import { checkDiscover } from '../actors/hook-edit/checks/check-discover.js';
import { rehearse } from '../actors/hook-edit/checks/rehearse.js';
import { Scratches } from '../actors/hook-edit/checks/scratches.js';
import { tryInput } from '../actors/hook-edit/checks/try-input.js';
import {
  copyWithCandidate,
  recallChecks,
  TestFailure,
  testCandidate,
  testWithoutEdit,
  type Validation,
} from '../actors/hook-edit/checks/validate-edit.js';
import { draftEdit } from '../actors/hook-edit/draft-edit.js';
import { EditLocks } from '../actors/hook-edit/edit-locks.js';
import type { Edits } from '../actors/hook-edit/edits.js';
import { adopt, commitEdit, type Edit, install } from '../actors/hook-edit/install-edit.js';
import { putHookBack } from '../actors/hook-edit/other-tools/put-back.js';
import { awaitedOfHook } from '../actors/hook-edit/probation/awaited-stages.js';
import { findWorkingVersion } from '../actors/hook-edit/probation/find-working-version.js';
import { restore, tell } from '../actors/hook-edit/probation/roll-back.js';
import { propose } from '../actors/hook-edit/propose-edit.js';
import type { Hooks } from '../hooks/hooks.js';
import { hookEditMachine } from '../machines/hook-edit/hook-edit-machine.js';
import { actor } from '../support/actors.js';
import type { Background } from '../support/background.js';
import { toEditable } from '../workspace/editable/editable.js';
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
  /** Tells the owner of an edit, if a beat or a job has made it. */
  reportEdit(session: string, what: string, why: string): void;
}

/** The hook-edit machine, with actors that use the files, the test script and git. */
export function wireHookEdit(wiring: EditWiring): typeof hookEditMachine {
  const { edits, hooks, tools, background, workspace: store, addNote, flushSamples, onWritten, reportEdit } = wiring;
  const { root, log, repository, probations } = store;
  const locks = new EditLocks(store.locks, repository);
  const scratches = new Scratches(root);
  const inScratch =
    <T>(step: (validation: Validation) => Promise<T>) =>
    ({ id, file, draft }: Pick<Validation, 'file' | 'draft'> & { id: string }, signal: AbortSignal): Promise<T> =>
      scratches.use(id, (scratch) => step({ file, draft, scratch, signal }));
  const report = ({ file, request, draft }: Edit): void => {
    const verb = draft.creates ? 'created' : draft.removes ? 'removed' : 'edited';
    reportEdit(request.session, `${verb} ${file}`, request.reason ?? `it gave no reason (${request.subject}).`);
  };

  return hookEditMachine.provide({
    actors: {
      askPermission: actor(({ id }) => edits.askPermission(id)),
      takeTurn: actor(({ id, file }, signal) => locks.takeFile(id, toEditable(root, file), signal)),
      draft: actor((input) => flushSamples().then(() => draftEdit({ store, hooks }, input))),
      copyWorkspace: actor(inScratch(copyWithCandidate)),
      recallTerms: actor(inScratch((validation) => recallChecks(store, validation))),
      tryInput: actor((input, signal) =>
        inScratch((validation) => tryInput(store, validation, input.request))(input, signal),
      ),
      runCases: actor(inScratch((validation) => checkCases(store, validation))),
      testWithoutEdit: actor(inScratch((validation) => testWithoutEdit(store, validation))),
      runTest: actor(inScratch((validation) => testCandidate(store, validation))),
      checkDiscover: actor(inScratch((validation) => checkDiscover({ store, hooks }, validation))),
      rehearse: actor((input, signal) =>
        inScratch((validation) => rehearse({ store, hooks }, validation, input.request))(input, signal),
      ),
      removeScratch: actor(async ({ id }) => {
        const thrown = await scratches.discard(id, (error) => log.trouble('remove a scratch copy', error));
        return thrown instanceof TestFailure ? { testOutput: thrown.testOutput } : undefined;
      }),
      propose: actor((input) => propose(store, input)),
      putBack: actor((input) => putHookBack(store, input)),
      install: actor(async (input) => {
        const installed = await install({ store, hooks, locks }, input);
        onWritten(input.file);
        report(input);
        return installed;
      }),
      adopt: actor((input) => adopt({ store, hooks }, input).finally(() => report(input))),
      commit: actor(async (input) => {
        await commitEdit({ store, locks }, input);
        if (input.draft.removes) await tools.sync();
      }),
      rediscover: actor(async ({ file }) => {
        await tools.sync();
        const hook = await hooks.find(basename(file));
        return hook && { awaited: awaitedOfHook(store, hook), failure: hook.failure, hung: hook.cause === 'timeout' };
      }),
      findWorkingVersion: actor((input) => findWorkingVersion({ store, hooks }, input)),
      restore: actor((input) => restore({ store, locks, onWritten }, input)),
      tell: actor(async (input) => {
        await Promise.allSettled([tell({ log, addNote }, input), hooks.current()]);
      }),
    },
    actions: {
      endTurn: ({ context }) => void background.track('release a lock', locks.release(context.id)),
      saveProbation: ({ context: { file, version, probation } }) => {
        if (probation) background.track('save a probation', probations.update(file, { ...version, probation }));
      },
    },
  });
}
