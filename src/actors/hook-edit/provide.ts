import { basename } from 'node:path';
import { hookEditMachine } from '../../machines/hook-edit/hook-edit-machine.js';
import { HEARTBEAT_RUN, jobOfRun } from '../../machines/run/run.js';
import { actor } from '../../support/actors.js';
import { toEditable } from '../../workspace/editable/editable.js';
import type { Services } from '../services.js';
import { checkCases } from './checks/check-cases.js';
import { checkDiscover } from './checks/check-discover.js';
import { rehearse } from './checks/rehearse.js';
import { Scratches } from './checks/scratches.js';
import { tryInput } from './checks/try-input.js';
import {
  copyWithCandidate,
  recallChecks,
  TestFailure,
  testCandidate,
  testWithoutEdit,
  type Validation,
} from './checks/validate-edit.js';
import { draftEdit } from './draft-edit.js';
import { EditLocks } from './edit-locks.js';
import { adopt, commitEdit, type Edit, install } from './install-edit.js';
import { putHookBack } from './other-tools/put-back.js';
import { awaitedOfHook } from './probation/awaited-stages.js';
import { findWorkingVersion } from './probation/find-working-version.js';
import { restore, tell } from './probation/roll-back.js';
import { propose } from './propose-edit.js';

/** The hook-edit machine, with actors that use the files, the test script and git. */
export function provideHookEdit(services: Services): typeof hookEditMachine {
  const { edits, hooks, tools, background, sessions, toolWatch, workspace: store } = services;
  const addNote = async (id: string, text: string) => (await sessions.reach(id)).session.memory.addNote(text);
  const onWritten = (file: string): void => {
    toolWatch.noteWritten(file);
    edits.syncWithDisk(file);
  };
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
      draft: actor((input) =>
        background.track('keep a sample', edits.sampler.flush()).then(() => draftEdit({ store, hooks }, input)),
      ),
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
        reportUnattendedEdit(services, input);
        return installed;
      }),
      adopt: actor((input) => adopt({ store, hooks }, input).finally(() => reportUnattendedEdit(services, input))),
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

/** Tells the owner of an edit that a beat or a job has made, since nobody watched. */
function reportUnattendedEdit({ sessions, reports }: Services, { file, request, draft }: Edit): void {
  const run = sessions.runOf(request.session);
  if (!run || request.change.kind === 'accept') return;
  const where = run === HEARTBEAT_RUN ? 'a beat' : `the job ${jobOfRun(run)}`;
  const verb = draft.creates ? 'created' : draft.removes ? 'removed' : 'edited';
  const why = request.reason ?? `it gave no reason (${request.subject}).`;
  reports.report(`In ${where}, the agent ${verb} ${file}: ${why}`, request.session).catch(() => {});
}
