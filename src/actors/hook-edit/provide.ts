import type { CasesOutcome, Edit, Rehearsal, RequiredChecks } from '../../machines/hook-edit/edit.js';
import { hookEditMachine } from '../../machines/hook-edit/hook-edit-machine.js';
import { actor } from '../../support/actors.js';
import { toEditable } from '../../workspace/editable/editable.js';
import type { Services } from '../services.js';
import { checkCases } from './checks/check-cases.js';
import { checkDiscover } from './checks/check-discover.js';
import { rehearse } from './checks/rehearse.js';
import { recallChecks } from './checks/required-checks.js';
import { outputOfTest, testCandidate, testWithoutEdit } from './checks/run-tests.js';
import { Scratches } from './checks/scratches.js';
import { tryInput } from './checks/try-input.js';
import { Validation } from './checks/validation.js';
import { draftEdit } from './draft-edit.js';
import { adopt, commitEdit, install, rediscover } from './install-edit.js';
import { putHookBack } from './other-tools/put-back.js';
import { findWorkingVersion } from './probation/find-working-version.js';
import { restore, tell } from './probation/roll-back.js';
import { propose } from './propose-edit.js';

/** The hook-edit machine, with actors that use the files, the test script and git. */
export function provideHookEdit(services: Services): typeof hookEditMachine {
  const { workspace, edits, background } = services;
  const scratches = new Scratches(workspace.root);
  const inCopy = <Output>(check: (validation: Validation) => Promise<Output>) =>
    actor<Output, Edit>((edit, signal) =>
      scratches.use(edit.id, (scratch) => check(new Validation(services, edit, scratch, signal))),
    );

  return hookEditMachine.provide({
    actors: {
      askPermission: actor(({ id }) => edits.askPermission(id)),
      takeTurn: actor(({ id, file }, signal) => edits.locks.takeFile(id, toEditable(workspace.root, file), signal)),
      draft: actor((input) => draftEdit(services, input)),
      copyWorkspace: inCopy((validation) => validation.fill()),
      recallTerms: inCopy<RequiredChecks | undefined>(recallChecks),
      tryInput: inCopy(tryInput),
      runCases: inCopy<CasesOutcome | undefined>(checkCases),
      runTest: inCopy(testCandidate),
      testWithoutEdit: inCopy(testWithoutEdit),
      checkDiscover: inCopy(checkDiscover),
      rehearse: inCopy<Rehearsal | undefined>(rehearse),
      removeScratch: actor(async ({ id }) =>
        outputOfTest(await scratches.discard(id, (error) => workspace.log.trouble('remove a scratch copy', error))),
      ),
      propose: actor((edit) => propose(workspace, edit)),
      putBack: actor((edit) => putHookBack(workspace, edit)),
      install: actor((edit) => install(services, edit)),
      adopt: actor((edit) => adopt(services, edit)),
      commit: actor((edit) => commitEdit(services, edit)),
      rediscover: actor(({ file }) => rediscover(services, file)),
      findWorkingVersion: actor((rollback) => findWorkingVersion(services, rollback)),
      restore: actor((rollback) => restore(services, rollback)),
      tell: actor((rollback) => tell(services, rollback)),
      tellOfFailedRestore: actor((rollback) => tell(services, rollback)),
    },
    actions: {
      endTurn: ({ context }) => void background.track('release a lock', edits.locks.release(context.id)),
      saveProbation: ({ context: { file, version, probation } }) => {
        if (probation)
          background.track('save a probation', workspace.probations.update(file, { ...version, probation }));
      },
    },
  });
}
