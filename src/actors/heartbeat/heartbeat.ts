import type { ActorRefFrom } from 'xstate';
import type { Model } from '../../machines/conversation.js';
import type { heartbeatMachine } from '../../machines/heartbeat/heartbeat-machine.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import type { Plan } from '../../machines/heartbeat/plan.js';
import type { HeartbeatContext, HeartbeatEvent } from '../../machines/heartbeat/setup.js';
import type { Steering } from '../../machines/heartbeat/steering.js';
import { HEARTBEAT_ID } from '../../machines/workspace/workspace-machine.js';
import { HEARTBEAT_LOCK } from '../../workspace/records/beating-process.js';
import type { State } from '../../workspace/records/state.js';
import { toLedger, toState } from '../../workspace/records/stored-ledger.js';
import type { BaseServices } from '../base-services.js';
import { HeldLock } from '../held-lock.js';

/** Sends events to this process's heartbeat actor, and keeps its lock and its stored ledger. */
export class Heartbeat {
  readonly lock: HeldLock;

  /** True while the latest beat is a regular one, and not one that the agent or the owner has asked for. */
  isRegular = false;
  #isStarted = false;
  /** When the heartbeat started that this one goes on from, after opencode reloaded the plugin. */
  #startedBefore?: number;
  /** When this process took the lock, and the ledger that the chart has handed over last. */
  #owned?: { since: number; ledger: Ledger };

  constructor(private readonly services: BaseServices) {
    this.lock = new HeldLock(services.workspace.locks, HEARTBEAT_LOCK);
  }

  start(plan: Plan, startedBefore?: number): void {
    if (this.#isStarted) return;
    [this.#isStarted, this.#startedBefore] = [true, startedBefore];
    this.services.children.tellRoot({ type: 'heartbeat.start', plan });
  }

  send(event: HeartbeatEvent): void {
    this.actor()?.send(event);
  }

  /** Takes the lock and reads the ledger. Gives `undefined` if another process beats. */
  async claim(signal: AbortSignal): Promise<{ now: number; since: number; ledger: Ledger } | undefined> {
    if (!(await this.lock.tryTake(signal))) return undefined;
    await this.services.background.track(
      'record the beating process',
      this.services.workspace.beatingProcess.announce(),
    );
    const now = Date.now();
    try {
      signal.throwIfAborted();
      this.#owned = { since: this.#startedBefore ?? now, ledger: toLedger(this.services.workspace.state.read()) };
      return { now, ...this.#owned };
    } catch (error) {
      await this.lock.release();
      if (signal.aborted) return undefined;
      throw error;
    }
  }

  /** When this process began to beat, if it is the one that does. */
  since(): number | undefined {
    return this.lock.isHeld ? this.#owned?.since : undefined;
  }

  /** The chart's context, for `status` and the inspector, if this process is the one that beats. */
  owned(): HeartbeatContext | undefined {
    const snapshot = this.actor()?.getSnapshot();
    return snapshot?.hasTag('owning') ? snapshot.context : undefined;
  }

  state(): State {
    const { workspace } = this.services;
    return workspace.orElse('read the state', () => workspace.state.read(), {});
  }

  /** The newest ledger. The process that beats has it before it is on disk. */
  ledger(): Ledger {
    return (this.lock.isHeld && this.#owned?.ledger) || toLedger(this.state());
  }

  save(ledger: Ledger): Promise<void> {
    if (this.#owned) this.#owned.ledger = ledger;
    return this.services.background.watch('save the state', this.services.workspace.state.update(toState(ledger)));
  }

  /** Takes no lock and writes nothing if the file holds this ledger already. A failure is only reported. */
  saveIfChanged(ledger: Ledger): void {
    if (this.#owned) this.#owned.ledger = ledger;
    if (JSON.stringify(toLedger(this.state())) !== JSON.stringify(toLedger(toState(ledger)))) this.save(ledger);
  }

  sessionId(): string | undefined {
    return this.ledger().session ?? undefined;
  }

  /** Changes the stored steering. If another process beats, it finds the change within a second. */
  async steer(change: (steering: Steering) => Steering): Promise<void> {
    await this.services.workspace.steering.update(change);
    this.send({ type: 'steering.changed' });
  }

  /** Keeps the model last used in a chat, for beats that have none set. */
  rememberModel(session: string, model: Model): void {
    const { model: known, heartbeat_session } = this.state();
    if (session === heartbeat_session || (known?.providerID === model.providerID && known.modelID === model.modelID))
      return;
    this.services.background.track('save the state', this.services.workspace.state.update({ model }));
  }

  private actor(): ActorRefFrom<typeof heartbeatMachine> | undefined {
    return this.services.children.find(HEARTBEAT_ID);
  }
}
