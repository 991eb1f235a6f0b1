import type { AnyActorLogic, AnyStateMachine } from 'xstate';

type Implementations<Machine extends AnyStateMachine> = Omit<Parameters<Machine['provide']>[0], 'actors'>;

/**
 * A machine whose `provide` also takes actors that were typed for an earlier release. xstate would refuse those, since
 * it demands the exact types of an actor's input and output.
 */
export type Published<Machine extends AnyStateMachine> = Machine & {
  provide(given: Implementations<Machine> & { actors?: Record<string, AnyActorLogic> }): Published<Machine>;
};
