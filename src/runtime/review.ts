import { type AnyActorRef, createActor } from 'xstate';
import type { Children } from '../actors/children.js';
import { Edits } from '../actors/hook-edit/edits.js';
import { toPastChange } from '../actors/hook-edit/history/timeline.js';
import { Hooks } from '../hooks/hooks.js';
import type { EditResult } from '../machines/hook-edit/edit.js';
import { Background } from '../support/background.js';
import { cutMiddle } from '../support/strings.js';
import { findEditableByPath } from '../workspace/editable/editable.js';
import type { Proposal } from '../workspace/records/proposals.js';
import type { Workspace } from '../workspace/workspace.js';
import { wireHookEdit } from './wire-hook-edit.js';

/** What the user does with a proposal, in a process of its own. A running opencode finds the outcome on disk. */

const LONGEST_REASON = 4000;

/** Puts a proposal through the hook-edit chart again. One that is refused now goes on waiting. */
export function acceptProposal(workspace: Workspace, id: string): Promise<{ proposal: Proposal; result: EditResult }> {
  return deciding(workspace, id, async (proposal) => {
    const result = await perform(workspace, proposal);
    if (result.outcome === 'rolledBack')
      await close(workspace, proposal, 'accepted', `accepted it, but it was rolled back: ${result.strike.failure}`);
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
  const background = new Background((what, error) => workspace.log.trouble(what, error));
  const hooks = new Hooks(workspace);
  const actors: AnyActorRef[] = [];
  const children: Children = {
    isOpen: () => true,
    spawn<Ref>(id: string, event: Parameters<Children['spawn']>[1]): Ref {
      if (event.type !== 'edit.open') throw new Error('A review starts only edits.');
      actors.push(createActor(machine, { id, input: event.input }));
      return actors.at(-1)?.start() as Ref;
    },
  };
  const edits = new Edits({ children, store: workspace });
  const nothing = async (): Promise<void> => {};
  const tools = { sync: () => hooks.current() };
  const machine = wireHookEdit({
    workspace,
    hooks,
    background,
    edits,
    tools,
    addNote: nothing,
    flushSamples: nothing,
    onWritten: nothing,
    reportEdit: nothing,
  });

  const request = {
    session,
    subject,
    reason,
    cases,
    change: { kind: 'accept' as const, before, candidate, creates, removes },
  };
  const result = await edits.perform(
    { file, validateOnly: false, request },
    { askPermission: nothing, signal: new AbortController().signal },
  );
  await background.settled();
  for (const actor of actors) actor.stop();
  return result;
}
