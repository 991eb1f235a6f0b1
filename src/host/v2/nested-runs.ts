import { isInside } from '../../hooks/running/nesting.js';
import { locateWorkspace } from '../../workspace/locate.js';
import { type NestedRun, nestedRuns } from '../command-line.js';

/** So many new sessions in a row may come while a hook's run is open whose message we can't see. */
const DOUBTFUL_IN_A_ROW = 3;

/**
 * Recognises the sessions of an `opencode run` that a hook has started. Such a run hands its message to the background
 * service, whose environment lacks the hook's mark, so we look for the run's own process. Hooks are turned off for such a
 * session, guards too. So only a message that is in a run's arguments counts, and each run accounts for one session.
 */
export class NestedRuns {
  /** The runs that have had their session. */
  #claimed: string[] = [];
  #doubtful = 0;

  constructor(
    private readonly list = (): NestedRun[] => nestedRuns().filter(({ mark }) => isInside(locateWorkspace(), mark)),
  ) {}

  /** Whether the first message of a new session comes from such a run. */
  hasSent(text: string): boolean {
    const runs = this.list();
    this.#claimed = this.#claimed.filter((pid) => runs.some((run) => run.pid === pid));
    const open = runs.filter(({ pid }) => !this.#claimed.includes(pid));
    // The run puts what it has read from stdin on a line after its arguments.
    const sender = open.find(({ message }) => message && `${text}\n`.startsWith(`${message}\n`));
    const run = sender ?? open.find(({ message }) => !message);
    if (run) this.#claimed.push(run.pid);
    this.#doubtful = run && !sender ? this.#doubtful + 1 : 0;
    return sender !== undefined;
  }

  /** A message that may have come through a run's stdin keeps its hooks, and those may start the next such run. */
  isLooping(): boolean {
    return this.#doubtful > DOUBTFUL_IN_A_ROW;
  }

  /** A message in a session that has had one before shows that there is more going on than such a loop. */
  noteOtherMessage(): void {
    this.#doubtful = 0;
  }
}
