import { join } from 'node:path';
import * as z from 'zod';
import { namesIn } from '../../support/files.js';
import { oneLine } from '../../support/strings.js';
import type { Log } from '../log.js';
import type { Store } from '../records/store.js';
import { ignoredByUs, type LeftOut, STAGED } from './choose-files.js';
import type { CommitOutcome } from './commit-all.js';
import { isRuntimeFile } from './excludes.js';

/** The names of the left-out files that the user has been told of. */
const TOLD = { version: 1, schema: z.object({ told: z.array(z.string()) }) };
const MOST_NAMED = 12;
const MOST_REMEMBERED = 10_000;

/** Turns the outcome of a commit into alerts about what is not being committed, and why. */
export class CommitAlerts {
  /** The ignored files whose reason has been looked up. */
  #seen = new Set<string>();

  constructor(
    private readonly store: Store,
    private readonly log: Log,
  ) {}

  async tell(outcome: CommitOutcome): Promise<void> {
    const { store, log } = this;
    if ('obstacle' in outcome)
      return log.alert(`Commits in the workspace wait until you ${outcome.obstacle}.`, {
        topic: 'commits wait',
        instance: outcome.obstacle,
      });
    log.clear('commits wait');

    const staged = outcome.leftOut.filter(({ why }) => why === STAGED).map(({ name }) => name);
    if (staged.length === 0) log.clear('staged');
    else
      log.alert(`Not committed until you commit or unstage what you staged: ${listOfNames(staged)}.`, {
        topic: 'staged',
        instance: '',
      });

    const unseen = outcome.ignored.filter(
      (name) => !this.#seen.has(name) && !isRuntimeFile(name) && !isOurPackage(store.root, name),
    );
    const leftOut = [
      ...(await ignoredByUs(store.root, outcome.excludes, unseen)),
      ...outcome.leftOut.filter(({ why }) => why !== STAGED),
    ];
    this.#seen = new Set(outcome.ignored);
    if (leftOut.length === 0) return;
    const record = store.record('left-out.json', TOLD);
    const told = new Set(record.read()?.told);
    const news = leftOut.filter(({ name }) => !told.has(name));
    if (news.length === 0) return;
    log.alert(
      `Left out of the workspace's history: ${listOfNames(news.map(withReason))}. To have one committed, git add it, or list it with ! in .gitignore.`,
    );
    const names = [...told, ...news.map(({ name }) => name)].slice(-MOST_REMEMBERED);
    await record.write({ told: names });
  }
}

/** `init` puts a package into `node_modules/`. The owner need not hear that this alone is left out. */
function isOurPackage(root: string, name: string): boolean {
  return name === 'node_modules/' && namesIn(join(root, name)).join() === 'opencode-evolve';
}

const withReason = ({ name, why }: LeftOut): string => `${name} (${why})`;

function listOfNames(names: string[]): string {
  const more = names.length > MOST_NAMED ? ` and ${names.length - MOST_NAMED} more` : '';
  return `${names
    .slice(0, MOST_NAMED)
    .map((name) => oneLine(name))
    .join(', ')}${more}`;
}
