import * as z from 'zod';
import { limits } from '../../support/limits.js';
import { cutMiddle } from '../../support/strings.js';
import { matches, patternsFor } from '../../support/wildcard.js';
import { findEditableByPath, splitPath } from '../../workspace/editable/editable.js';
import { isCopyId, type KeptCopy } from '../../workspace/editable/kept-copies.js';
import { isVacant } from '../../workspace/editable/new-file.js';
import { filesOf, headOf, recentCommits, resolveCommit, showCommit } from '../../workspace/git/history.js';
import { decodeText } from '../../workspace/text.js';
import { type Call, defineTool, type Tool } from '../tool.js';
import { findOrCreate, reason } from './file-tools.js';
import { performEdit } from './perform-edit.js';

const RECENT = 20;

export const historyTools: Tool[] = [
  defineTool({
    name: 'evolve_history',
    forPlan: true,
    forRepairs: true,
    onlyReads: true,
    description: "The workspace's recent commits, or one commit's diff.",
    parameters: {
      file: z.string().optional().describe('Only this file: hooks/<name> or prompts/<name>'),
      commit: z.string().optional().describe('Show the diff of this commit'),
    },
    patterns: ({ file }, call) => (file ? patternsOf('evolve_history', file, call) : ['*']),
    async run({ file, commit }, call, { workspace }) {
      const { root, repository } = workspace;
      // A file that was removed still has a history.
      const only = file ? (isVacant(root, ...splitPath(file)) ? file : findEditableByPath(root, file).file) : undefined;
      // Commits that are still queued go first.
      await (await repository.takeTurn()).release();
      const copies = workspace.versions.copies.list(only);
      if (commit && isCopyId(commit)) return showCopy(copies, commit, call);
      if (!repository.isEnabled()) {
        const none = 'There are no commits: the user has set git_commit to false.';
        if (commit || copies.length === 0) throw new Error(none);
        return none + listCopies(copies);
      }
      if (commit) return showDiff(root, await resolveCommit(root, commit), only, call);
      const commits = copies.length > 0 && !(await headOf(root)) ? '' : await recentCommits(root, RECENT, only);
      return (
        (commits.trim() || (only ? `No commit has changed ${only}.` : 'There are no commits yet.')) + listCopies(copies)
      );
    },
  }),
  defineTool({
    name: 'evolve_revert',
    forRepairs: true,
    runsHooks: true,
    description:
      "Restore a hook or a prompt to the version before, or to a commit's, as a new commit. Before its creation, it is removed.",
    parameters: {
      file: z.string().describe('hooks/<name> or prompts/<name>'),
      commit: z
        .string()
        .optional()
        .describe('The commit or kept copy whose version to restore. Default: the version before'),
      reason,
    },
    patterns: ({ file }, call) => patternsOf('evolve_revert', file, call),
    run({ file, commit, reason }, call, services) {
      const target = findOrCreate(services, ...splitPath(file));
      return performEdit(services, call, {
        target,
        permission: `evolve_${target.kind}_write`,
        subject: `Revert ${target.file} to ${commit || 'the version before'}`,
        reason,
        change: { kind: 'revert', commit },
      });
    },
  }),
];

/** As for every other tool, a file's pattern is its bare name. A rule that names it with its folder holds too. */
async function patternsOf(tool: string, file: string, call: Call): Promise<string[]> {
  const bare = bareName(file);
  const ruled = patternsFor(tool, await call.rules());
  const fitsOnly = (one: string, other: string) => ruled.some((rule) => matches(rule, one) && !matches(rule, other));
  if (!fitsOnly(file, bare)) return [bare];
  return fitsOnly(bare, file) ? [file, bare] : [file];
}

function bareName(file: string): string {
  return file.replace(/^(hook|prompt)s\//, '');
}

function listCopies(copies: KeptCopy[]): string {
  if (copies.length === 0) return '';
  const lines = copies.slice(0, RECENT).map(({ id, time, file }) => `${id} ${new Date(time).toISOString()} ${file}`);
  return `\n\nKept copies of replaced versions that git did not hold. Give an id as "commit":\n${lines.join('\n')}`;
}

async function showCopy(copies: KeptCopy[], id: string, call: Call): Promise<string> {
  const copy = copies.find((each) => each.id === id);
  if (!copy) throw new Error(`There is no copy ${id}. Take an id from evolve_history.`);
  await call.ask(`evolve_${copy.file.startsWith('hooks/') ? 'hook' : 'prompt'}_read`, [bareName(copy.file)]);
  return `${copy.file}, as it was:\n${cutMiddle(decodeText(copy.read()).text, limits.toolOutput - 4000)}`;
}

/** A diff reveals content, so it covers only hooks and prompts, each under its read permission. Other files are only named. */
async function showDiff(root: string, commit: string, only: string | undefined, call: Call): Promise<string> {
  const files = (await filesOf(root, commit)).filter((file) => !only || file === only);
  const shown: string[] = [];
  for (const kind of ['hook', 'prompt']) {
    const own = files.filter((file) => file.startsWith(`${kind}s/`));
    if (own.length > 0)
      await call.ask(
        `evolve_${kind}_read`,
        own.map((file) => file.slice(`${kind}s/`.length)),
      );
    shown.push(...own);
  }
  if (only && shown.length === 0) return `That commit did not change ${only}.`;
  const others = files.filter((file) => !shown.includes(file));
  const also = others.length > 0 ? `\nAlso changed: ${cutMiddle(others.join(', '), 2000)}` : '';
  return cutMiddle((await showCommit(root, commit, shown)).trim(), limits.toolOutput - 4000) + also;
}
