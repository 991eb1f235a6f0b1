import { setTimeout as sleep } from 'node:timers/promises';
import type { ToolUse } from '../../host/requests.js';
import type { Edits } from './edits.js';
import type { FindBuiltin } from './other-tools/tool-calls.js';
import { keyOf } from './other-tools/tool-calls.js';

/** How long a write may take to reach its chart. The host does not report the end of one that it never ran. */
const PATIENCE = 5000;

/**
 * opencode runs the calls of one response side by side. A model that writes a hook and calls its tool in one response
 * means one after the other, so a session's other calls wait for its writes.
 */
export class PendingWrites {
  readonly #writes = new Set<{ session: string; key: string; over: AbortController; ended: Promise<void> }>();

  constructor(
    private readonly edits: Edits,
    private readonly findBuiltin: FindBuiltin,
  ) {}

  /** Takes note of a write at once. For any other call, it resolves when the session's writes are over. */
  async takeTurn(session: string, use: ToolUse & { args?: unknown }): Promise<void> {
    const tool = use.tool === 'evolve_tool_invoke' ? String((use.args as { name?: unknown } | null)?.name) : use.tool;
    if (this.findBuiltin(tool)?.runsHooks) {
      const over = new AbortController();
      const ended = sleep(PATIENCE, undefined, { ref: false, signal: over.signal }).catch(() => {});
      const write = { session, key: keyOf(session, use), over, ended };
      this.#writes.add(write);
      ended.then(() => this.#writes.delete(write));
      return;
    }
    await Promise.all([...this.#writes].map((write) => write.session === session && write.ended));
    await this.edits.afterEditsOf(session);
  }

  end(session: string, use: ToolUse): void {
    for (const { key, over } of this.#writes) if (key === keyOf(session, use)) over.abort();
  }
}
