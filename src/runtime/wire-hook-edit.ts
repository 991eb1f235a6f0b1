import { basename } from 'node:path';
import { draftEdit } from '../actors/hook-edit/draft-edit.js';
import { EditLocks } from '../actors/hook-edit/edit-locks.js';
import { commitEdit, install } from '../actors/hook-edit/install-edit.js';
import { restore, tell } from '../actors/hook-edit/roll-back.js';
import { Scratches } from '../actors/hook-edit/scratches.js';
import { checkDiscover, copyWithCandidate, TestFailure, testCandidate } from '../actors/hook-edit/validate-edit.js';
import { hookEditMachine } from '../machines/hook-edit/hook-edit-machine.js';
import { actor } from '../support/actors.js';
import { toEditable } from '../workspace/editable.js';
import { FORMAT_VERSION } from '../workspace/store.js';
import type { Parts } from './parts.js';

/** The hook-edit machine, with actors that use the files, the test script and git. */
export function wireHookEdit({ edits, hooks, tools, sessions, background, workspace }: Parts): typeof hookEditMachine {
  const { root, log, repository, probations } = workspace;
  const locks = new EditLocks(workspace.locks, repository);
  const scratches = new Scratches();
  const addNote = async (id: string, text: string) => (await sessions.reach(id)).session.memory.addNote(text);

  return hookEditMachine.provide({
    actors: {
      askPermission: actor(({ id }) => edits.askPermission(id)),
      takeTurn: actor(({ id, file }, signal) => locks.takeFile(id, toEditable(root, file), signal)),
      draft: actor((input) => draftEdit({ root, hooks, versions: workspace.versions }, input)),
      copyWorkspace: actor(({ id, ...trial }, signal) =>
        scratches.use(id, (scratch) => copyWithCandidate(root, { ...trial, scratch, signal })),
      ),
      runTest: actor(({ id, ...trial }, signal) =>
        scratches.use(id, (scratch) => testCandidate({ ...trial, scratch, signal })),
      ),
      checkDiscover: actor(({ id, ...trial }, signal) => {
        const given = { prompts: workspace.prompts(), timeout: workspace.settings.hook_timeout };
        return scratches.use(id, (scratch) => checkDiscover(given, { ...trial, scratch, signal }));
      }),
      removeScratch: actor(async ({ id }) => {
        const thrown = await scratches.discard(id, (error) => log.trouble('remove a scratch copy', error));
        return thrown instanceof TestFailure ? { testOutput: thrown.testOutput } : undefined;
      }),
      install: actor((input) => install({ store: workspace, locks }, input)),
      commit: actor((input) => commitEdit(locks, input)),
      rediscover: actor(() => tools.sync()),
      restore: actor((input) => restore({ store: workspace, locks, log }, input)),
      tell: actor(async (input) => {
        await Promise.allSettled([tell({ log, addNote, hasHistory: repository.isEnabled() }, input), hooks.current()]);
      }),
    },
    actions: {
      endTurn: ({ context }) => void background.track('release a lock', locks.release(context.id)),
      saveProbation: ({ context: { file, version, probation } }) => {
        if (probation)
          background.track(
            'save a probation',
            probations.update(basename(file), { version: FORMAT_VERSION, ...version, probation }),
          );
      },
    },
  });
}
