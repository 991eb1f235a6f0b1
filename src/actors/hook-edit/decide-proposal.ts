/** What happens to a stored proposal when the owner decides. A running opencode finds the outcome on disk. */

import { basename } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { bytesOf } from '../../machines/hook-edit/edit.js';
import { hashOf } from '../../support/files.js';
import { addCases } from '../../workspace/editable/cases.js';
import { contentOf } from '../../workspace/editable/editable.js';
import type { Proposal } from '../../workspace/records/proposals.js';
import { SettingsText } from '../../workspace/settings/settings-text.js';
import type { Workspace } from '../../workspace/workspace.js';
import { recordChange } from './history/record-change.js';
import { toPastChange } from './history/timeline.js';

/**
 * Holds a proposal's lock, so that the second of two commands about it finds it gone. `isAccepted` says that an earlier
 * `accept` was cut off after it had installed the hook, and has now been finished.
 */
export function withProposal<T>(
  workspace: Workspace,
  id: string,
  decide: (proposal: Proposal, isAccepted: boolean) => Promise<T>,
): Promise<T> {
  const { locks, proposals } = workspace;
  return locks.holding(`proposal-${proposals.find(id).id}`, async () => {
    const proposal = proposals.find(id);
    return decide(proposal, await finishAccept(workspace, proposal));
  });
}

/** Finishes each `accept` that a kill has cut off between a hook's text and its grant. One that still runs is waited for. */
export async function finishCutOffAccepts(workspace: Workspace): Promise<void> {
  const { locks, proposals, log } = workspace;
  const marked = () =>
    workspace.orElse('read the proposals', () => proposals.list(), []).filter(({ accepting }) => accepting);
  for (const { id } of marked()) {
    const finish = async (): Promise<void> => {
      const proposal = marked().find((each) => each.id === id);
      if (proposal) await finishAccept(workspace, proposal);
    };
    await locks
      .holding(`proposal-${id}`, finish)
      .catch((error: unknown) => log.trouble(`finish accepting ${id}`, error));
  }
}

/** Removes a proposal, and keeps the verdict for the agent and the history. `verdict` completes "The user ...". */
export async function closeProposal(
  { verdicts, proposals, history }: Workspace,
  proposal: Proposal,
  outcome: 'accepted' | 'rejected',
  verdict: string,
): Promise<void> {
  const { id, session, file } = proposal;
  await verdicts.add(id, session, `[evolve] You proposed an edit of ${file} (${id}). The user ${verdict}`);
  await history.saveChange({ ...(await toPastChange(proposal)), outcome, verdict: `You ${verdict}` });
  await proposals.remove(id);
}

export function closeAsInstalled(workspace: Workspace, proposal: Proposal): Promise<void> {
  const verdict = `accepted it, and it is installed${proposal.grants ? ', with its grant' : ''}.`;
  return closeProposal(workspace, proposal, 'accepted', verdict);
}

/** If the accepted text is in place, the rest follows. If it is not, nothing has changed, and the proposal waits as before. */
async function finishAccept(workspace: Workspace, proposal: Proposal): Promise<boolean> {
  const { root, proposals, history, repository } = workspace;
  const { id, file, session, subject, reason = subject, cases = [], accepting: grants } = proposal;
  if (!grants) return false;
  const after = bytesOf(proposal, 'candidate');
  if (!after || !contentOf(root, file)?.equals(after)) {
    await proposals.markAccepting(id, undefined);
    return false;
  }
  const settings = new SettingsText(root);
  settings.addToGrant(basename(file), grants);
  settings.save();
  await addCases(root, basename(file), cases);
  const last = history.changesOf(file).at(-1);
  if (last?.hash !== hashOf(after) || !isDeepStrictEqual(last.grants, grants)) {
    const change = { file, session, reason, grants, before: bytesOf(proposal, 'before'), after };
    const details = [`Session: ${session}. Accepted in review`];
    const turn = await repository.takeTurn();
    await recordChange(workspace, turn, {
      kind: 'edit',
      by: 'agent',
      ...change,
      cases: proposal.cases?.map(({ name }) => name),
      details,
    }).finally(() => turn.release());
  }
  await closeAsInstalled(workspace, proposal);
  return true;
}
