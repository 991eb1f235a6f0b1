import { joinGrants, lackingFrom } from '../../actors/hook-edit/grants/asked-grant.js';
import { describeProposedRights } from '../../actors/hook-edit/grants/describe-rights.js';
import { runsOfPresentVersion } from '../../runtime/commands/broken-hooks.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { LogRecord } from '../../workspace/log.js';
import { grantOf } from '../../workspace/settings/grants.js';
import { grantEntry } from '../../workspace/settings/settings-text.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Finding } from './finding.js';
import { problem, warning } from './finding.js';

/** The proposals that wait for the owner. */
export function checkProposals(workspace: Workspace): Finding[] {
  return workspace.proposals.list().map((proposal) => {
    const { id, subject, grants } = proposal;
    const rights = grants ? `, and asks that ${describeProposedRights(workspace, proposal).rights}` : '';
    return warning(
      `The proposal ${id} (${subject}) waits for you${rights}. See it with /evolve review, or: opencode-evolve review`,
    );
  });
}

/** A problem, if the last call of one of a hook's tools or stages failed for want of a grant that it still lacks. */
export function checkMissingGrant(
  { root, settings, proposals }: Workspace,
  file: string,
  runs: LogRecord[],
): Finding | undefined {
  const held = grantOf(settings, file);
  const failed = runsOfPresentVersion(root, file, runs).flatMap(({ stage, tool, missingGrant }) => {
    const lacking = missingGrant && lackingFrom(held, missingGrant);
    return lacking ? [{ call: stage === 'execute_tool' ? `its tool ${tool}` : stage, lacking }] : [];
  });
  if (failed.length === 0) return undefined;
  const needed = failed.reduce((grant, { lacking }) => joinGrants(grant, lacking), held);
  const asked = proposals.list().findLast((proposal) => proposal.file === `hooks/${file}` && proposal.grants);
  const fix = asked
    ? `The agent has asked for one, as ${asked.id}.`
    : `Have the agent ask for it, or put this into hook_grants in ${SETTINGS_FILE}: ${grantEntry(file, needed)}`;
  const calls = [...new Set(failed.map(({ call }) => call))].join(', ');
  return problem(`hooks/${file} failed at the last call of ${calls}, for want of a grant. ${fix}`);
}
