import { type Actor, type AnyActorRef, createActor } from 'xstate';
import { provideWorkspace } from '../actors/provide-workspace.js';
import { recover } from '../actors/recover.js';
import { type Hook, Hooks } from '../hooks/hooks.js';
import type { HookRun } from '../hooks/run-hook.js';
import type { Host } from '../host/host.js';
import { LULL } from '../machines/lull.js';
import type { WorkspaceEvent, workspaceMachine } from '../machines/workspace-machine.js';
import { ended } from '../support/actors.js';
import { Background } from '../support/background.js';
import { backgroundClock } from '../support/timers.js';
import { Catalogue } from '../tools/catalogue.js';
import { Workspace } from '../workspace/workspace.js';
import { Edits } from './edits.js';
import { Heartbeat } from './heartbeat.js';
import { Hosts } from './hosts.js';
import { Sessions } from './sessions.js';
import { watchSettings } from './watch-settings.js';

const DETACH_LIMIT = 30_000;

/** One workspace in one process: its root actor, and all that the actors work with. */
export class Runtime {
  readonly workspace: Workspace;
  readonly hooks: Hooks;
  readonly background: Background;
  readonly hosts = new Hosts();
  readonly sessions = new Sessions(this);
  readonly edits = new Edits(this);
  readonly tools = new Catalogue(this);
  readonly heartbeat = new Heartbeat(this);
  readonly root: Actor<typeof workspaceMachine>;
  /** The `initial` commit, before which no tool runs. */
  snapshot?: Promise<void>;
  #stopWatching?: () => Promise<void>;
  /** What `recover` said of a failed `discover`, which has no session of its own, by hook. */
  readonly #discoverNotes = new Map<string, string>();

  constructor(root: string) {
    this.workspace = new Workspace(root);
    const { log } = this.workspace;
    this.background = new Background((what, error) => log.trouble(what, error));
    this.hooks = new Hooks(this.workspace);
    this.root = createActor(provideWorkspace(this), { clock: backgroundClock });
    this.root.subscribe({ error: (error) => log.trouble('go on; restart opencode', error) });
    this.root.start();

    log.subscribe((record) => (this.hosts.latest ?? this.hosts.all()[0])?.report(record));
    this.hooks.on('changed', (hooks) => this.tools.update(hooks));
    this.hooks.on('discovered', (hook, run) => this.onDiscovered(hook, run));
    this.hooks.on('ran', (hook, run, session) => this.edits.noteRun(hook, run, session));
  }

  get isOpen(): boolean {
    return this.root.getSnapshot().matches('running');
  }

  attach(host: Host): void {
    this.hosts.add(host);
    this.snapshot ??= this.background.track('commit', this.workspace.repository.snapshot());
    this.#stopWatching ??= watchSettings(this);
    if (!host.isOneShot) this.heartbeat.start();
  }

  async detach(host: Host): Promise<void> {
    const sessions = this.sessions.all().filter((session) => session.host === host);
    for (const { actor } of sessions) actor.send({ type: 'host.closing' });
    if (this.hosts.all().some((other) => other !== host)) {
      this.hosts.remove(host);
      await Promise.all(sessions.map(({ actor }) => ended(actor, DETACH_LIMIT)));
      return;
    }
    this.root.send({ type: 'close' });
    await Promise.all([ended(this.root), this.heartbeat.resign(), this.#stopWatching?.()]);
    this.hosts.remove(host);
  }

  /** Has the root spawn a child, and lets go of it when it ends. */
  spawn<Ref extends AnyActorRef>(id: string, event: WorkspaceEvent, onEnd: () => void): Ref {
    this.root.send(event);
    const child = (this.root.getSnapshot().children as Record<string, AnyActorRef | undefined>)[id];
    if (!child) {
      onEnd();
      throw new Error('opencode is shutting down');
    }
    const end = (): void => {
      onEnd();
      if (this.isOpen) this.root.send({ type: 'child.ended', id });
    };
    child.subscribe({ complete: end, error: end });
    return child as Ref;
  }

  noteActivity(): void {
    if (this.isOpen) this.root.send({ type: 'activity' });
  }

  /** Commits all changes, beside whatever is going on. */
  commit(cause: string): void {
    this.background.track('commit', this.workspace.repository.commit(cause, LULL));
  }

  takeDiscoverNotes(): string[] {
    const notes = [...this.#discoverNotes.values()];
    this.#discoverNotes.clear();
    return notes;
  }

  private onDiscovered(hook: Hook, run: HookRun): void {
    this.#discoverNotes.delete(hook.file);
    this.edits.noteVersion(hook);
    if (!run.failure) return;
    const noted = recover(this, [run], {}).then(({ user }) => user && this.#discoverNotes.set(hook.file, user));
    this.background.track('recover', noted);
  }
}
