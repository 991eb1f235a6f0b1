import type { AnyActorRef } from 'xstate';
import type { WorkspaceEvent } from '../machines/workspace/workspace-machine.js';

/** The workspace's root actor, as its children's keepers see it. */
export interface Children {
  isOpen(): boolean;
  /** Has the root spawn a child, and lets go of it when it ends. Throws while opencode shuts down. */
  spawn<Ref extends AnyActorRef>(id: string, event: WorkspaceEvent, onEnd: () => void): Ref;
}
