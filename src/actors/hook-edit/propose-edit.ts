import type { Edit } from '../../machines/hook-edit/edit.js';
import { oneLine } from '../../support/strings.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Checked, findingsOf } from './describe-edit.js';
import { describeProtection } from './protection.js';

/** Stores an edit for the user's review, tells the user, and gives its id. */
export async function propose({ proposals, log }: Workspace, edit: Checked & Edit): Promise<string> {
  const { file, request, draft } = edit;
  const { subject, reason, session, change } = request;
  const { before, candidate, creates, removes, newCases: cases, protection } = draft;
  const findings = findingsOf(edit);
  const wasPutBack = change.kind === 'adopt';
  if (wasPutBack)
    findings.warnings.push('Another tool made this change, and it was put back. Accepting it runs the checks.');
  const id = await proposals.add({
    file,
    subject,
    reason,
    session,
    before,
    candidate,
    creates,
    removes,
    cases,
    ...findings,
  });

  const what = creates ? 'a new file,' : removes ? 'the removal of' : 'an edit of';
  const why = reason ? `: ${oneLine(reason, 300).replace(/\.$/, '')}` : '';
  const held = protection
    ? ` ${describeProtection(file, protection)}${wasPutBack ? ', so the change was put back' : ''}.`
    : '';
  log.raise(
    `proposal ${file}`,
    `The agent proposes ${what} ${file} (${id})${why}.${held} See it with: opencode-evolve review`,
    id,
  );
  return id;
}
