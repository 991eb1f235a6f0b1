import type { ToolUse } from '../../host/requests.js';
import type { Activity } from '../../workspace/git/activity.js';

/** opencode's tools that write no file. A subagent's own calls are followed one by one. */
const HARMLESS = new Set(
  'read glob grep list webfetch websearch codesearch lsp skill question todoread todowrite task subagent'.split(' '),
);

/** The agents' tool calls in progress that may change files. */
export class ToolCalls {
  readonly #open = new Map<string, () => void>();

  constructor(private readonly activity: Activity) {}

  start(session: string, { tool, callID }: ToolUse): void {
    if (!HARMLESS.has(tool) && !tool.startsWith('evolve_'))
      this.#open.set(`${session} ${callID}`, this.activity.begin());
  }

  end(session: string, { callID }: ToolUse): void {
    this.#open.get(`${session} ${callID}`)?.();
    this.#open.delete(`${session} ${callID}`);
  }
}
