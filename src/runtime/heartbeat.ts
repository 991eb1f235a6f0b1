import type { ActorRefFrom } from 'xstate';
import { toPlan } from '../machines/heartbeat/plan.js';
import type { HeartbeatEvent } from '../machines/heartbeat/setup.js';
import type { heartbeatMachine } from '../machines/heartbeat-machine.js';
import { HEARTBEAT_ID } from '../machines/workspace-machine.js';
import type { Release } from '../workspace/locks.js';
import type { Model } from '../workspace/settings-schema.js';
import type { State } from '../workspace/state.js';
import type { Runtime } from './runtime.js';
import type { Session } from './session.js';

/** The handle on this process's heartbeat actor and its lock. */
export class Heartbeat {
  actor?: ActorRefFrom<typeof heartbeatMachine>;
  #release?: Release;

  constructor(private readonly runtime: Runtime) {}

  start(): void {
    const plan = toPlan(this.runtime.workspace.settingsReading());
    this.actor ??= this.runtime.spawn(HEARTBEAT_ID, { type: 'heartbeat.start', plan }, () => {
      this.actor = undefined;
      this.resign();
    });
  }

  send(event: HeartbeatEvent): void {
    this.actor?.send(event);
  }

  /** Whether this process now holds the heartbeat's lock. */
  async claim(): Promise<boolean> {
    this.#release ??= await this.runtime.workspace.locks.tryTake('heartbeat', () => {
      this.#release = undefined;
      this.send({ type: 'lock.lost' });
    });
    if (!this.runtime.isOpen) await this.resign();
    return this.#release !== undefined;
  }

  async resign(): Promise<void> {
    const release = this.#release;
    this.#release = undefined;
    await release?.();
  }

  /** The owner's context, if this process is the owner. */
  owned() {
    const snapshot = this.actor?.getSnapshot();
    return snapshot?.hasTag('owning') ? snapshot.context : undefined;
  }

  state(): State {
    const { workspace } = this.runtime;
    return workspace.orElse('read the state', () => workspace.state.read(), {});
  }

  sessionId(): string | undefined {
    return this.owned()?.ledger.session ?? this.state().heartbeat_session ?? undefined;
  }

  /** Counts tokens spent in the heartbeat's session, or by a subagent of it. */
  countTokens(session: Session, tokens: number, of: 'response' | 'summary'): void {
    let top: Session | undefined = session;
    while (top?.info.parent) top = this.runtime.sessions.find(top.info.parent);
    if (!tokens || !top || top.id !== this.owned()?.ledger.session) return;
    this.send({ type: 'tokens.spent', tokens, at: Date.now(), inSession: top === session && of === 'response' });
  }

  /** Keeps the model last used in a chat, for beats that have none set. */
  rememberModel(session: string, model: Model): void {
    const { model: known, heartbeat_session } = this.state();
    if (session === heartbeat_session || (known?.providerID === model.providerID && known.modelID === model.modelID))
      return;
    this.runtime.background.track('save the state', this.runtime.workspace.state.update({ model }));
  }
}
