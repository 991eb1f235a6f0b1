import type { Hook } from '../../hooks/hooks.js';
import { diagnoseScript } from '../../hooks/running/diagnose.js';
import { diagnoseTest } from '../../hooks/running/run-test.js';
import { shadowsImport } from '../../hooks/source/shadowing.js';
import { type Change, type Draft, type EditRequest, isOnlyTrial, testsOf } from '../../machines/hook-edit/edit.js';
import type { Drafted } from '../../machines/hook-edit/setup.js';
import { hashOf } from '../../support/files.js';
import { formatSize, limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import { casesFileOf, casesToAdd, readCases } from '../../workspace/editable/cases.js';
import { assertWritable, type Editable, exists, readEditable, toEditable } from '../../workspace/editable/editable.js';
import { toNewEditable } from '../../workspace/editable/new-file.js';
import { overwritten, replaced } from '../../workspace/editable/text-changes.js';
import { merged } from '../../workspace/editable/text-diff.js';
import { grantOf, hasGrants } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Services } from '../services.js';
import { requiredChecksOf } from './checks/required-checks.js';
import { lackingFrom } from './grants/asked-grant.js';
import { assertGrantsAreInFile } from './grants/write-grant.js';
import { earlierVersion } from './history/earlier-version.js';
import { protectedHooks, protectionOf } from './protection.js';

/** Makes the candidate and finds the checks that it must pass. Refuses one that could not even start. */
export async function draftEdit(
  { workspace, hooks, edits, background }: Services,
  { file, request, validateOnly }: { file: string; request: EditRequest; validateOnly: boolean },
): Promise<Drafted> {
  const { root } = workspace;
  const { change } = request;
  const target = toEditable(root, file);
  if (!validateOnly) assertWritable(target);
  if (change.kind === 'adopt') return draftAdoption(workspace, target, Buffer.from(change.before, 'base64'));

  // The rehearsal is to have the latest inputs too.
  await background.track('keep a sample', edits.sampler.flush());
  const all = await hooks.current();
  const current = exists(target) ? readEditable(target) : undefined;
  const candidate = await makeCandidate(workspace, target, current, change);
  if (request.grants && change.kind === 'accept' && candidate?.toString('base64') !== change.candidate)
    throw new Error(`${file} has changed since the proposal, and a grant is only for the text that you have seen.`);
  if (!current) assertMayCreate(workspace, all, target, request);
  if (candidate) assertUsable(root, target, candidate);

  const checks =
    target.kind === 'prompt' ? promptChecks(root, all) : hookChecks(workspace, all, target, request, candidate);
  const draft: Draft = { ...contents(current, candidate), ...checks };
  const changes = !(current && candidate?.equals(current)) || (draft.newCases ?? draft.newGrants) !== undefined;
  const hasHooks = target.kind === 'prompt' ? all.length > 0 : candidate !== undefined;
  return { hasTest: testsOf(draft).length > 0, hasHooks, changes, draft };
}

function draftAdoption({ probations, history }: Workspace, target: Editable, before: Buffer): Drafted {
  const current = readEditable(target);
  // An edit, a rollback or the owner's revert may have come meanwhile, from another session or process.
  const isOurs =
    probations.running(target.file, current) || history.changesOf(target.file).at(-1)?.hash === hashOf(current);
  const changes = !current.equals(before) && !isOurs;
  return { hasTest: false, changes, draft: { ...contents(before, current), test: null } };
}

function contents(before: Buffer | undefined, candidate: Buffer | undefined) {
  return {
    before: before?.toString('base64') ?? '',
    candidate: candidate?.toString('base64') ?? '',
    hash: candidate ? hashOf(candidate) : '',
    ...(!before && { creates: true }),
    ...(!candidate && { removes: true }),
  };
}

/** Gives `undefined` for a change that removes the file. */
async function makeCandidate(
  workspace: Workspace,
  target: Editable,
  current: Buffer | undefined,
  change: Exclude<Change, { kind: 'adopt' }>,
): Promise<Buffer | undefined> {
  const { file } = target;
  if (change.kind === 'write') return overwritten(target, current ?? Buffer.of(), change.content);
  if (change.kind === 'revert') return reverted(workspace, target, current, change.commit);
  if (change.kind === 'accept') return accepted(file, current, change);
  if (!current) throw new Error(`${file} was removed meanwhile.`);
  return change.kind === 'replace' ? replaced(target, current, change) : current;
}

async function reverted(
  workspace: Workspace,
  { file, kind, name }: Editable,
  current: Buffer | undefined,
  commit?: string,
) {
  const { content, creation } = await earlierVersion(workspace, { file, current, commit, by: 'agent' });
  const later =
    creation && kind === 'hook' && readCases(workspace.root, name).find((each) => !creation.cases?.includes(each.name));
  if (later)
    throw new Error(
      `That would remove ${file}, and so break the case "${oneLine(later.name, 100)}" in ${casesFileOf(name)}, which did not come with its creation.`,
    );
  return content;
}

async function accepted(file: string, current: Buffer | undefined, proposal: Extract<Change, { kind: 'accept' }>) {
  const [before, candidate] = [Buffer.from(proposal.before, 'base64'), Buffer.from(proposal.candidate, 'base64')];
  if (proposal.creates) {
    if (current && !current.equals(candidate))
      throw new Error(`${file} has been created since the proposal, with other content.`);
    return candidate;
  }
  if (!current) throw new Error(`${file} has been removed since the proposal.`);
  if (proposal.removes && current.equals(before)) return undefined;
  const result = !proposal.removes && (await merged(before, candidate, current));
  if (!result) throw new Error(`${file} has changed since the proposal, at or beside the same lines.`);
  return result;
}

function assertMayCreate(workspace: Workspace, hooks: Hook[], target: Editable, request: EditRequest): void {
  const { root, settings } = workspace;
  const { kind, name, file } = target;
  const { change } = request;
  if (!settings.self_create && change.kind !== 'accept')
    throw new Error(`There is no ${file}, and these tools create no files while the setting "self_create" is false.`);
  toNewEditable(root, kind, name);
  if (kind === 'prompt') return;
  if (hasGrants(settings, name) && !mayProposeUnderGrant(workspace, target, request))
    throw new Error(
      `The user has granted something to the name ${name}, which a new hook must not inherit. Choose another name.`,
    );
  const shadowing = shadowsImport(root, name, protectedHooks(workspace, hooks));
  if (shadowing) throw new Error(shadowing);
}

/** A new hook under a name with a grant always waits for review. It gets that far only if there is a reason for the name. */
function mayProposeUnderGrant(
  { history, settings }: Workspace,
  { file, name }: Editable,
  request: EditRequest,
): boolean {
  const wasUndone = history.changesOf(file).at(-1)?.outcome === 'removed';
  const { confine, permissions } = grantOf(settings, name);
  const asksOpenly = request.grants !== undefined && !permissions && (confine ?? 'full') === 'full';
  return wasUndone || asksOpenly || request.change.kind === 'accept';
}

function assertUsable(root: string, { kind }: Editable, candidate: Buffer): void {
  if (candidate.length > limits.editableFile)
    throw new Error(`The content is larger than ${formatSize(limits.editableFile)}.`);
  const problem = kind === 'hook' && diagnoseScript(candidate, root);
  if (problem) throw new Error(`The candidate can't run: ${problem}.`);
}

type Checks = Omit<Draft, 'before' | 'candidate' | 'hash'>;

function promptChecks(root: string, hooks: Hook[]): Checks {
  const cases = hooks.map(({ file }) => [file, readCases(root, file)] as const).filter(([, { length }]) => length > 0);
  const tests = [...new Set(hooks.flatMap(({ registration }) => registration.test || []))];
  return { test: null, tests, ...(cases.length > 0 && { cases: Object.fromEntries(cases) }) };
}

function hookChecks(
  workspace: Workspace,
  hooks: Hook[],
  { name }: Editable,
  request: EditRequest,
  candidate?: Buffer,
): Checks {
  const hook = hooks.find(({ file }) => file === name);
  const protection = hook || hasGrants(workspace.settings, name) ? protectionOf(workspace, hooks, name) : undefined;
  if (!candidate || isOnlyTrial(request)) return { test: null, protection };

  const present = readCases(workspace.root, name);
  const newCases = casesToAdd(name, present, request.cases ?? []);
  const cases = [...present, ...newCases];
  const checks = hook ? requiredChecksOf(hook.registration) : { test: null };
  const problem = checks.test && diagnoseTest(workspace.root, checks.test);
  if (problem) throw new Error(problem);
  const newGrants = request.grants && lackingFrom(grantOf(workspace.settings, name), request.grants);
  if (newGrants) assertGrantsAreInFile(workspace);
  return {
    ...checks,
    ...(newGrants && { newGrants }),
    protection,
    ...(hook?.failure && { isBroken: true, isAdvisory: false }),
    ...(cases.length > 0 && { cases: { [name]: cases } }),
    ...(newCases.length > 0 && { newCases }),
  };
}
