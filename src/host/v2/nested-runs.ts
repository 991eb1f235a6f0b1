import { isInside } from '../../hooks/nesting.js';
import { locateWorkspace } from '../../workspace/locate.js';
import { nestedRuns } from '../command-line.js';

/** The runs that have had their message. */
let claimed: string[] = [];

/**
 * Whether a new session's first message comes from an `opencode run` under a hook. Such a run hands it to the background
 * service, whose environment has no mark, so its own process is looked for. Each accounts for one session.
 */
export function isFromNestedRun(text: string): boolean {
  const runs = nestedRuns().filter(({ mark }) => isInside(locateWorkspace(), mark));
  claimed = claimed.filter((pid) => runs.some((run) => run.pid === pid));
  const open = runs.filter(({ pid }) => !claimed.includes(pid));
  const run = open.find(({ args }) => text.includes(args.at(-1) ?? '')) ?? open[0];
  if (run) claimed.push(run.pid);
  return run !== undefined;
}
