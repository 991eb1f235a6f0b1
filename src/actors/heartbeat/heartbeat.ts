import type { ActorRefFrom } from 'xstate';
import type { Model } from '../../machines/conversation.js';
import type { heartbeatMachine } from '../../machines/heartbeat/heartbeat-machine.js';
import type { Ledger } from '../../machines/heartbeat/ledger.js';
import type { Plan } from '../../machines/heartbeat/plan.js';
import { spentBudget } from '../../machines/heartbeat/schedule.js';
import type { HeartbeatContext, HeartbeatEvent } from '../../machines/heartbeat/setup.js';
import type { Steering } from '../../machines/heartbeat/steering.js';
import { HEARTBEAT_ID } from '../../machines/workspace/workspace-machine.js';
import type { Background } from '../../support/background.js';
import type { Release } from '../../workspace/records/locks.js';
import type { State } from '../../workspace/records/state.js';
import { SteeringFile } from '../../workspace/records/steering-file.js';
import { toLedger, toState } from '../../workspace/records/stored-ledger.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Children } from '../children.js';
import { HEARTBEAT_LOCK } from './heartbeat-status.js';

interface Needs {
  children: Children;
  store: Pick<Workspace, 'store' | 'locks' | 'state' | 'orElse'>;
  background: Background;
}

/** The handle on this process's heartbeat actor, its lock and its stored ledger. */
export class Heartbeat {
  #actor?: ActorRefFrom<typeof heartbeatMachine>;
  #release?: Release;

  /** When the heartbeat started that this one goes on from, after the host reloaded the plugin. */
  since?: number;
  readonly steering: SteeringFile;

  constructor(private readonly needs: Needs) {
    this.steering = new SteeringFile(needs.store);
  }

  start(plan: Plan, since?: number): void {
    this.since ??= since;
    this.#actor ??= this.needs.children.spawn(HEARTBEAT_ID, { type: 'heartbeat.start', plan }, () => {
      this.#actor = undefined;
      this.resign();
    });
  }

  send(event: HeartbeatEvent): void {
    this.#actor?.send(event);
  }

  /** Whether this process now holds the heartbeat's lock. */
  async claim(): Promise<boolean> {
    this.#release ??= await this.needs.store.locks.tryTake(HEARTBEAT_LOCK, () => {
      this.#release = undefined;
      this.send({ type: 'lock.lost' });
    });
    if (!this.needs.children.isOpen()) await this.resign();
    return this.#release !== undefined;
  }

  async resign(): Promise<void> {
    const release = this.#release;
    this.#release = undefined;
    await release?.();
  }

  /** The owner's context, if this process is the owner. */
  owned(): HeartbeatContext | undefined {
    const snapshot = this.#actor?.getSnapshot();
    return snapshot?.hasTag('owning') ? snapshot.context : undefined;
  }

  state(): State {
    const { store } = this.needs;
    return store.orElse('read the state', () => store.state.read(), {});
  }

  save(ledger: Ledger): Promise<void> {
    return this.needs.background.watch('save the state', this.needs.store.state.update(toState(ledger)));
  }

  /** Spares the lock and the write where the file holds this already. A failure is only reported. */
  saveIfChanged(ledger: Ledger): void {
    if (JSON.stringify(toLedger(this.state())) !== JSON.stringify(toLedger(toState(ledger)))) this.save(ledger);
  }

  sessionId(): string | undefined {
    return this.owned()?.ledger.session ?? this.state().heartbeat_session ?? undefined;
  }

  /** The owner in another process finds the change within a second. */
  async steer(change: (steering: Steering) => Steering): Promise<void> {
    await this.steering.update(change);
    this.send({ type: 'steering.changed' });
  }

  /** Names the budget that is spent for today, if one is. */
  spent(plan: Plan): string | undefined {
    return spentBudget(plan, this.owned()?.ledger ?? toLedger(this.state()), Date.now());
  }

  /** Whether a cleanup or the `heartbeat` stage is running for this session. The first beat's stage has none. */
  isPreparing(session: string | undefined): boolean {
    const snapshot = this.#actor?.getSnapshot();
    return snapshot?.hasTag('preparing') === true && snapshot.context.target.session?.id === session;
  }

  /** Keeps the model last used in a chat, for beats that have none set. */
  rememberModel(session: string, model: Model): void {
    const { model: known, heartbeat_session } = this.state();
    if (session === heartbeat_session || (known?.providerID === model.providerID && known.modelID === model.modelID))
      return;
    this.needs.background.track('save the state', this.needs.store.state.update({ model }));
  }
}
