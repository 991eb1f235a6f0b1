import { type HookEditContext, testsOf } from '../../machines/hook-edit/edit.js';
import type { Workspace } from '../../workspace/workspace.js';

type Checked = Pick<HookEditContext, 'draft' | 'refusal' | 'failingAnyway'>;

/** Stores an edit that has passed, tells the user, and gives its id. */
export async function propose(
  { proposals, log }: Pick<Workspace, 'proposals' | 'log'>,
  edit: Checked & Pick<HookEditContext, 'file' | 'request' | 'rehearsal'>,
): Promise<string> {
  const { file, request, draft, rehearsal } = edit;
  const { subject, session } = request;
  const { before, candidate } = draft;
  const id = await proposals.add({ file, subject, session, before, candidate, rehearsal, ...findingsOf(edit) });
  log.raise(
    `proposal ${file}`,
    `The agent proposes an edit of ${file} (${id}). See it with: opencode-evolve review`,
    id,
  );
  return id;
}

/** Of an edit that was not refused: the tests that it passed, and what failed without counting against it. */
export function findingsOf({ draft, refusal, failingAnyway }: Checked): { tests: string[]; warnings: string[] } {
  const unchecked = 'Warning: the hook has neither "test" nor "rehearse" in discover, so this did not stop the edit.';
  return {
    tests: testsOf(draft).filter((test) => !failingAnyway.includes(test)),
    warnings: [
      ...failingAnyway.map((test) => `Warning: tests/${test} fails with and without this edit.`),
      ...(refusal ? [`${unchecked} ${refusal}`] : []),
    ],
  };
}
