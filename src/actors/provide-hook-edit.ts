import { fromPromise } from 'xstate';
import { hookEditMachine } from '../machines/hook-edit-machine.js';
import type { Edit } from '../runtime/edits.js';
import type { Runtime } from '../runtime/runtime.js';
import { commitEdit, install, lockFile, restore, tell } from './install-edit.js';
import { checkDiscover, copyWithCandidate, discardScratch, draft, testCandidate } from './validate-edit.js';

type Step<Output> = (runtime: Runtime, edit: Edit, signal: AbortSignal) => Promise<Output>;

/** The hook-edit machine, with actors that use the files, the test script and git. */
export function provideHookEdit(runtime: Runtime): typeof hookEditMachine {
  const { edits, background, workspace } = runtime;
  const actor = <Output>(step: Step<Output>) =>
    fromPromise<Output, { id: string }>(({ input, signal }) => step(runtime, edits.get(input.id), signal));
  // A step that was cut short must have ended before its folder is removed.
  const inScratch = (step: Step<void>) =>
    actor((_, edit, signal) => {
      const work = step(runtime, edit, signal);
      edit.scratchWork = work;
      return work;
    });

  return hookEditMachine.provide({
    actors: {
      askPermission: actor((_, { request }) => request.askPermission()),
      takeTurn: actor(async (_, edit, signal) => {
        edit.releaseFile = await lockFile(runtime, edit, signal);
        if (signal.aborted) await edit.releaseFile();
      }),
      draft: actor(draft),
      copyWorkspace: inScratch(copyWithCandidate),
      runTest: inScratch(testCandidate),
      checkDiscover: inScratch(checkDiscover),
      removeScratch: actor((_, edit) => background.track('remove a scratch copy', discardScratch(runtime, edit))),
      install: actor(install),
      commit: actor(commitEdit),
      rediscover: actor(() => runtime.tools.sync()),
      restore: actor(restore),
      tell: actor(tell),
    },
    actions: {
      noteRefusal: ({ context, event }) => {
        const edit = edits.get(context.id);
        const timedOut = `tests/${edit.test} timed out (validation_timeout is ${context.validationTimeout} ms).`;
        edit.refusal =
          'error' in event ? event.error : new Error(event.type === 'abort' ? 'The call was aborted.' : timedOut);
      },
      endTurn: ({ context }) => {
        const { commitTurn, releaseFile } = edits.get(context.id);
        background.track('release a lock', Promise.all([commitTurn?.release(), releaseFile?.()]));
      },
      saveProbation: ({ context: { id, probation } }) => {
        const { target, record } = edits.get(id);
        if (record && probation)
          background.track('save a probation', workspace.probations.update(target.name, { ...record, probation }));
      },
    },
  });
}
