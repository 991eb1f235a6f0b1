import type { AnyActorRef } from 'xstate';
import type { WorkspaceEvent } from '../machines/workspace/workspace-machine.js';

/** Starts the children of the workspace's root actor that end by themselves: sessions and edits. */
export interface Children {
  isOpen(): boolean;
  /** Has the root spawn a child, and lets go of it when it ends. Throws while opencode shuts down. */
  spawn<Ref extends AnyActorRef>(id: string, event: WorkspaceEvent, onEnd: () => void): Ref;
}

/** Reaches the children that the root starts again after a crash. They are looked up at each use, since their actors change. */
export interface LastingChildren {
  tellRoot(event: WorkspaceEvent): void;
  find<Ref extends AnyActorRef>(id: string): Ref | undefined;
}
