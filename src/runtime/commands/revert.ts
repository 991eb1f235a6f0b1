import { isAbsolute, relative } from 'node:path';
import { describeRights } from '../../actors/hook-edit/grants/describe-rights.js';
import { revertForOwner } from '../../actors/hook-edit/history/revert-for-owner.js';
import { messageOf } from '../../support/errors.js';
import { plainText } from '../../support/plain-text.js';
import { choices, indent, oneLine } from '../../support/strings.js';
import { casesFileOf } from '../../workspace/editable/cases.js';
import {
  type Editable,
  findEditableByPath,
  listEditable,
  splitPath,
  toEditable,
} from '../../workspace/editable/editable.js';
import { isVacant } from '../../workspace/editable/new-file.js';
import { grantOf, hasGrants } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer, Style } from './answer.js';

export async function revert(
  workspace: Workspace,
  given: string,
  commit: string | undefined,
  { program, paintDiff }: Style,
): Promise<Answer> {
  const target = findTarget(workspace, given);
  const { file, kind, name } = target;
  const { outcome, diff } = await revertForOwner(workspace, target, commit).catch((error: unknown) => {
    throw new Error(messageOf(error).replace('evolve_history', `\`${program} history\``));
  });
  const json = { file, outcome, diff };
  if (outcome === 'unchanged') return { text: plainText(`${file} has this content already.`), json };

  const lines = [`${outcome === 'removed' ? 'Removed' : 'Restored'} ${file}. The agent is told in its next turn.`];
  if (kind === 'hook' && outcome === 'restored' && hasGrants(workspace.settings, name))
    lines.push(`Its grant stays, so this version of ${describeRights(name, grantOf(workspace.settings, name))}.`);
  if (kind === 'prompt') lines.push("A session's system prompt is frozen, so this shows in new sessions.");
  if (outcome === 'restored' && workspace.history.changesOf(file).some(({ cases }) => cases?.length))
    lines.push(
      `The agent's cases in ${casesFileOf(name)} stay, and its next edit must pass them. Remove those that should go.`,
    );
  return { text: `${indent(paintDiff(plainText(diff)))}\n\n${plainText(lines.join('\n'))}`, json };
}

/** Takes `hooks/x`, `prompts/y`, an absolute path, or a bare name. The file may have been removed. */
function findTarget({ root, history }: Workspace, given: string): Editable {
  const path = isAbsolute(given) ? relative(root, given) : given.replace(/^\.\//, '');
  const present = (['hook', 'prompt'] as const).flatMap((kind) =>
    listEditable(root, kind).map((name) => `${kind}s/${name}`),
  );
  const known = [...new Set([...present, ...history.changes().map(({ file }) => file)])];
  const [file, other] = /^(hook|prompt)s\//.test(path) ? [path] : known.filter((each) => splitPath(each)[1] === path);
  if (other) throw new Error(`That could be ${file} or ${other}. Give the folder too.`);
  if (!file) throw new Error(`"${oneLine(given, 100)}" is no hook or prompt. They are: ${choices(path, present)}.`);
  return isVacant(root, ...splitPath(file)) ? toEditable(root, file) : findEditableByPath(root, file);
}
