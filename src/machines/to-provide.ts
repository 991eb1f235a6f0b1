import { fromPromise, type PromiseActorLogic } from 'xstate';

/** Declares an actor's input and output. The machines do no I/O, so whoever runs one supplies it with `provide`. */
export function toProvide<Output = void, Input = void>(): PromiseActorLogic<Output, Input> {
  return fromPromise<Output, Input>(async () => {
    throw new Error('This actor has no implementation. Supply one with machine.provide().');
  });
}
