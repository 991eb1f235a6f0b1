/** The owner's `review` commands. Each gives its answer as text and as JSON, and prints nothing. */

import {
  closeAsInstalled,
  closeProposal,
  finishCutOffAccepts,
  withProposal,
} from '../../actors/hook-edit/decide-proposal.js';
import type { Findings } from '../../actors/hook-edit/describe-edit.js';
import { describeChecks, describeRefusal, findingsOf } from '../../actors/hook-edit/describe-edit.js';
import { describeProposedRights } from '../../actors/hook-edit/grants/describe-rights.js';
import { describeRollback } from '../../actors/hook-edit/probation/roll-back.js';
import { provideHookEdit } from '../../actors/hook-edit/provide.js';
import type { EditResult } from '../../machines/hook-edit/edit.js';
import { bytesOf } from '../../machines/hook-edit/edit.js';
import { workspaceMachine } from '../../machines/workspace/workspace-machine.js';
import { pick } from '../../support/pick.js';
import { plainText } from '../../support/plain-text.js';
import { cutMiddle, indent } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';
import { contentOf, findEditableByPath } from '../../workspace/editable/editable.js';
import { fileDiff } from '../../workspace/editable/text-diff.js';
import type { Proposal } from '../../workspace/records/proposals.js';
import type { Workspace } from '../../workspace/workspace.js';
import { buildServices } from '../services.js';
import type { Answer, Style } from './answer.js';

const LONGEST_REASON = 4000;

export async function listProposals(workspace: Workspace, { program, paint, paintDiff }: Style): Promise<Answer> {
  await finishCutOffAccepts(workspace);
  const proposals = await Promise.all(workspace.proposals.list().map((proposal) => toShown(workspace, proposal)));
  const lines = proposals.flatMap((proposal) => {
    const {
      id,
      subject,
      reason,
      created,
      session,
      diff,
      content,
      rights,
      wide = [],
      remarks = [],
      cases = [],
    } = proposal;
    const since = proposal.grants
      ? 'The file has changed since, so this can no longer be accepted.'
      : 'The file has changed since. Accepting applies this diff to it, if it still fits.';
    const findings = [
      ...cases.map((each) => `It adds the case ${JSON.stringify(each)}`),
      ...describeChecks(proposal),
      ...(proposal.fileChanged ? [since] : []),
    ];
    const isAsItIs = content !== undefined && !diff.includes('\n@@');
    return [
      `${paint('bold', plainText(`${id}  ${subject}`))}  ${plainText(`(${created}, session ${session})`)}`,
      ...(rights ? [indented(`${rights}.`)] : []),
      ...wide.map((sentence) => paint('yellow', indented(`Careful: ${sentence}`))),
      ...remarks.map(indented),
      ...(reason ? [indented(`Reason: ${reason}`)] : []),
      ...(isAsItIs ? [] : ['', indent(paintDiff(plainText(diff)))]),
      ...(content === undefined
        ? []
        : ['', indented('The whole hook, as it would run with the grant:'), indent(indented(content.trimEnd()))]),
      '',
      indented(findings.join('\n')),
      '',
    ];
  });
  const id = proposals.length === 1 ? proposals[0]?.id : '<id>';
  const commands = [`${program} review accept ${id}`, `${program} review reject ${id} [reason]`];
  return {
    text: proposals.length > 0 ? [...lines, ...commands].join('\n') : 'No proposal waits.',
    json: { proposals },
  };
}

async function toShown(workspace: Workspace, proposal: Proposal) {
  const { before: _before, candidate: _candidate, accepting: _accepting, imports: _imports, ...shown } = proposal;
  const [before, candidate] = [bytesOf(proposal, 'before'), bytesOf(proposal, 'candidate')];
  const now = contentOf(workspace.root, proposal.file);
  return {
    ...shown,
    ...describeProposedRights(workspace, proposal),
    diff: await fileDiff(proposal.file, before, candidate),
    // A grant is for the whole text, of which the diff of an edit shows only a part.
    content: proposal.grants && before && candidate ? decodeText(candidate).text : undefined,
    fileChanged: before ? !now?.equals(before) : now !== undefined,
  };
}

/** Puts a proposal through the hook-edit chart again. One that is refused now goes on waiting. */
export function acceptProposal(workspace: Workspace, given: string, { program }: Style): Promise<Answer> {
  return withProposal(workspace, given, async (proposal, isAccepted) => {
    const { id, file, grants } = proposal;
    const succeed = (findings: Findings, ...lines: string[]): Answer => {
      const { rights, remarks = [] } = grants ? describeProposedRights(workspace, proposal) : {};
      const text = plainText(
        [lines[0], ...(rights ? [`From now on, ${rights}.`] : []), ...remarks, ...lines.slice(1)].join('\n'),
      );
      return { text, json: { id, file, accepted: true, grants, ...findings } };
    };
    const fail = (error: string) => ({
      text: plainText(error),
      json: { id, file, accepted: false, error },
      hasFailed: true,
    });
    if (isAccepted)
      return succeed(pick(proposal, ['tests', 'casesPassed', 'warnings', 'rehearsal']), `Installed ${file}.`);

    const result = await perform(workspace, proposal);
    const { outcome, draft } = result;
    if (outcome === 'refused') {
      await workspace.proposals.markAccepting(id, undefined);
      return fail(
        `${describeRefusal(result)} The proposal still waits: drop it with \`${program} review reject ${id}\`.`,
      );
    }
    if (outcome === 'rolledBack' || outcome === 'notRolledBack') {
      const news = `${describeRollback(result)}\n${result.strike.failure}`;
      await closeProposal(workspace, proposal, 'accepted', `accepted it, but ${news}`);
      return fail(news);
    }
    await closeAsInstalled(workspace, proposal);
    const findings = findingsOf(result);
    if (outcome === 'unchanged') return succeed(findings, `${file} has this content already.`);
    const isAsItWas = draft.newGrants && draft.before === draft.candidate;
    const done = `${draft.removes ? 'Removed' : 'Installed'} ${file}${outcome === 'onProbation' ? ', on probation' : ''}.`;
    return succeed(findings, isAsItWas ? `${file} stays as it is.` : done, ...describeChecks(findings));
  });
}

export function rejectProposal(workspace: Workspace, given: string, reason: string): Promise<Answer> {
  return withProposal(workspace, given, async (proposal, isAccepted) => {
    const { id, file } = proposal;
    if (isAccepted) throw new Error(`You have accepted ${id} already, and ${file} is installed with its grant.`);
    const why = reason.trim() ? `: ${cutMiddle(reason.trim(), LONGEST_REASON)}` : ', and gave no reason.';
    await closeProposal(workspace, proposal, 'rejected', `rejected it${why}`);
    const text = plainText(`Rejected the edit of ${file}. The agent is told in its next turn.`);
    return { text, json: { id, file, rejected: true } };
  });
}

/** Runs the edit on services of its own, so that it is the same with and without opencode. */
async function perform(workspace: Workspace, proposal: Proposal): Promise<EditResult> {
  const { id, file, session, subject, reason, cases, grants, before, candidate, creates, removes } = proposal;
  if (!creates) findEditableByPath(workspace.root, file);
  const services = buildServices(workspace);
  const { edits, background, children } = services;
  children.start(workspaceMachine.provide({ actors: { hookEdit: provideHookEdit(services) } }), (error) =>
    workspace.log.trouble('accept a proposal', error),
  );
  const change = { kind: 'accept' as const, proposal: id, before, candidate, creates, removes };
  const result = await edits.perform(
    { file, validateOnly: false, request: { session, subject, reason, cases, grants, change } },
    { askPermission: async () => {}, signal: new AbortController().signal },
  );
  await background.settled();
  children.stop();
  return result;
}

const indented = (text: string): string => indent(plainText(text));
