import type { Edit, Protection } from '../../machines/hook-edit/edit.js';
import { oneLine } from '../../support/strings.js';
import type { Proposal } from '../../workspace/records/proposals.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Checked, findingsOf } from './describe-edit.js';
import { describeProposedRights } from './grants/describe-rights.js';
import { hashesOfImports } from './grants/write-grant.js';
import { describeProtection } from './protection.js';

/** Stores an edit for the user's review, tells the user, and gives its id. */
export async function propose(workspace: Workspace, edit: Checked & Edit): Promise<string> {
  const { root, proposals, log } = workspace;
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
    ...(draft.newGrants && { grants: request.grants, imports: hashesOfImports(root, edit) }),
    ...findings,
  });

  log.alert(announce(workspace, proposals.find(id), protection, wasPutBack), {
    topic: `proposal ${file}`,
    instance: id,
  });
  return id;
}

function announce(
  workspace: Workspace,
  proposal: Proposal,
  protection: Protection | undefined,
  wasPutBack: boolean,
): string {
  const { id, file, reason, grants, creates, removes } = proposal;
  const why = reason ? `: ${oneLine(reason, 300).replace(/\.$/, '')}` : '';
  const see = 'See it with /evolve review, or in a shell with: opencode-evolve review';
  if (grants) {
    const { rights, wide = [] } = describeProposedRights(workspace, proposal);
    return [
      `The agent asks for a grant (${id}): ${rights}.`,
      ...wide.map((sentence) => `Careful: ${sentence}`),
      ...(why ? [`Its reason${why}.`] : []),
      see,
      `To say yes: /evolve review accept ${id}`,
    ].join('\n');
  }
  const what = creates ? 'a new file,' : removes ? 'the removal of' : 'an edit of';
  const held = protection
    ? ` ${describeProtection(file, protection)}${wasPutBack ? ', so the change was put back' : ''}.`
    : '';
  return `The agent proposes ${what} ${file} (${id})${why}.${held} ${see}`;
}
