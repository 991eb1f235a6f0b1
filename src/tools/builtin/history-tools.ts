import { z } from 'zod';
import { limits } from '../../support/limits.js';
import { ends } from '../../support/strings.js';
import { findEditableByPath } from '../../workspace/editable.js';
import { filesOf, recentCommits, resolveCommit, showCommit } from '../../workspace/git/history.js';
import type { Repository } from '../../workspace/git/repository.js';
import { type Call, defineTool, type Tool } from '../tool.js';
import { type EditNeeds, performEdit } from './perform-edit.js';

const RECENT = 20;

export interface HistoryNeeds extends EditNeeds {
  repository: Pick<Repository, 'isEnabled' | 'takeTurn'>;
}

export const historyTools: Tool<HistoryNeeds>[] = [
  defineTool({
    name: 'evolve_history',
    description: "The workspace's recent commits, or one commit's diff.",
    parameters: {
      file: z.string().optional().describe('Only this file: hooks/<name> or prompts/<name>'),
      commit: z.string().optional().describe('Show the diff of this commit'),
    },
    patterns: ({ file }) => [file || '*'],
    async run({ file, commit }, call, needs) {
      const root = rootWithHistory(needs);
      const only = file ? findEditableByPath(root, file).file : undefined;
      // Commits that are still queued go first.
      await (await needs.repository.takeTurn()).release();
      if (commit) return showDiff(root, await resolveCommit(root, commit), only, call);
      return (await recentCommits(root, RECENT, only)).trim() || 'There are no commits yet.';
    },
  }),
  defineTool({
    name: 'evolve_revert',
    description: "Restore a hook or a prompt to the version before, or to a commit's, as a new commit.",
    parameters: {
      file: z.string().describe('hooks/<name> or prompts/<name>'),
      commit: z.string().optional().describe('The commit whose version to restore. Default: the version before'),
    },
    patterns: ({ file }) => [file],
    run({ file, commit }, call, needs) {
      const root = rootWithHistory(needs);
      const target = findEditableByPath(root, file);
      return performEdit(needs, call, {
        target,
        permission: `evolve_${target.kind}_write`,
        subject: `Revert ${target.file} to ${commit || 'the version before'}`,
        change: { kind: 'revert', commit },
      });
    },
  }),
];

function rootWithHistory({ root, repository }: HistoryNeeds): string {
  if (!repository.isEnabled()) throw new Error('There is no history: the user has set git_commit to false.');
  return root;
}

/** A diff shows content, so it is only of hooks and prompts, each under its read permission. Other files are named. */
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
  const also = others.length > 0 ? `\nAlso changed: ${ends(others.join(', '), 2000)}` : '';
  return ends((await showCommit(root, commit, shown)).trim(), limits.toolOutput - 4000) + also;
}
