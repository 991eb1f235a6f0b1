import { toPastChange } from '../actors/hook-edit/history/timeline.js';
import { describeRollback } from '../actors/hook-edit/probation/roll-back.js';
import { provideHookEdit } from '../actors/hook-edit/provide.js';
import type { EditResult } from '../machines/hook-edit/edit.js';
import { workspaceMachine } from '../machines/workspace/workspace-machine.js';
import { cutMiddle } from '../support/strings.js';
import { findEditableByPath } from '../workspace/editable/editable.js';
import type { Proposal } from '../workspace/records/proposals.js';
import type { Workspace } from '../workspace/workspace.js';
import { buildServices } from './services.js';

/** What the user does with a proposal, in a process of its own. A running opencode finds the outcome on disk. */

const LONGEST_REASON = 4000;

/** Puts a proposal through the hook-edit chart again. One that is refused now goes on waiting. */
export function acceptProposal(workspace: Workspace, id: string): Promise<{ proposal: Proposal; result: EditResult }> {
  return deciding(workspace, id, async (proposal) => {
    const result = await perform(workspace, proposal);
    if (result.outcome === 'rolledBack' || result.outcome === 'notRolledBack')
      await close(
        workspace,
        proposal,
        'accepted',
        `accepted it, but ${describeRollback(result)} ${result.strike.failure}`,
      );
    else if (result.outcome !== 'refused')
      await close(workspace, proposal, 'accepted', 'accepted it, and it is installed.');
    return { proposal, result };
  });
}

export function rejectProposal(workspace: Workspace, id: string, reason: string): Promise<Proposal> {
  return deciding(workspace, id, async (proposal) => {
    await close(
      workspace,
      proposal,
      'rejected',
      `rejected it${reason ? `: ${cutMiddle(reason, LONGEST_REASON)}` : ', and gave no reason.'}`,
    );
    return proposal;
  });
}

/** Holds a proposal's lock, so that the second of two commands about it finds it gone. */
async function deciding<T>(
  { locks, proposals }: Workspace,
  id: string,
  work: (proposal: Proposal) => Promise<T>,
): Promise<T> {
  return locks.holding(`proposal-${proposals.find(id).id}`, async () => work(proposals.find(id)));
}

async function close(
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

async function perform(
  workspace: Workspace,
  { file, session, subject, reason, before, candidate, creates, removes, cases }: Proposal,
): Promise<EditResult> {
  if (!creates) findEditableByPath(workspace.root, file);
  const services = buildServices(workspace);
  const { edits, background, children } = services;
  children.start(workspaceMachine.provide({ actors: { hookEdit: provideHookEdit(services) } }), (error) =>
    workspace.log.trouble('accept a proposal', error),
  );
  const request = {
    session,
    subject,
    reason,
    cases,
    change: { kind: 'accept' as const, before, candidate, creates, removes },
  };
  const result = await edits.perform(
    { file, validateOnly: false, request },
    { askPermission: async () => {}, signal: new AbortController().signal },
  );
  await background.settled();
  children.stop();
  return result;
}
