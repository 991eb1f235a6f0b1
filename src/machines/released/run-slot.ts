import type { ActorLogic } from 'xstate';

/** The type of the heartbeat's `beat` actor. It is the run chart, and was a promise, which a program may still supply. */
// biome-ignore lint/suspicious/noExplicitAny: a machine and a promise have no snapshot or event type in common
export type RunSlot = ActorLogic<any, any, any, any, any>;
