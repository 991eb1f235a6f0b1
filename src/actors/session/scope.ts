import { distance } from 'fastest-levenshtein';
import type { Host } from '../../host/host.js';
import type { Log } from '../../workspace/log.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import type { Session } from './session.js';

const REMEMBERED = 1000;

interface Needs {
  settings(): Pick<Settings, 'agents' | 'heartbeat_agent'>;
  find(id: string): Session | undefined;
  log: Pick<Log, 'alert'>;
}

/**
 * Decides which sessions hooks and tools apply to: those of the setting `agents`, but none of an opencode that a hook
 * started.
 */
export class Scope {
  readonly #nested = new Set<string>();

  constructor(private readonly needs: Needs) {}

  /** Whether hooks apply to every agent, so that a session's agent need not be looked up. */
  isEveryAgent(): boolean {
    return this.needs.settings().agents === null;
  }

  leaveAlone(id: string): void {
    this.#nested.add(id);
    if (this.#nested.size > REMEMBERED) this.#nested.delete(this.#nested.values().next().value as string);
  }

  async covers(session: Pick<Session, 'host' | 'info' | 'agent' | 'ownJob'>, agent = session.agent): Promise<boolean> {
    // A job needs the hooks' prompt and `evolve_report`, whichever agent its owner has named.
    if (session.ownJob !== undefined) return true;
    return this.coversUpFrom(session.host, { ...session.info, agent });
  }

  private async coversUpFrom(
    host: Pick<Host, 'session'>,
    { id, parent, agent = '' }: { id: string; parent?: string; agent?: string },
  ): Promise<boolean> {
    const { agents, heartbeat_agent } = this.needs.settings();
    if (this.#nested.has(id) || this.#nested.has(parent ?? '')) return false;
    if (agents === null || agents.includes(agent) || agent === heartbeat_agent) return true;
    // A typo in the setting would turn every guard off for that agent, so the owner is told of a near miss.
    const near = agent.length > 3 && agents.find((name) => distance(name.toLowerCase(), agent.toLowerCase()) <= 1);
    if (near) this.needs.log.alert(`Hooks do not apply to the agent "${agent}": the setting "agents" lists "${near}".`);
    if (!parent) return false;
    const live = this.needs.find(parent);
    const above = live ? { ...live.info, agent: live.agent } : await host.session(parent);
    return above !== undefined && this.coversUpFrom(host, above);
  }
}
