import type { InputFrom, OutputFrom, StateMachine } from 'xstate';

// biome-ignore lint/suspicious/noExplicitAny: xstate's type parameters are invariant, so nothing else matches every machine.
type Any = any;

type ActorsOf<Machine> =
  Machine extends StateMachine<Any, Any, Any, infer Actor, Any, Any, Any, Any, Any, Any, Any, Any, Any, Any>
    ? Actor
    : never;

type ActorName<Machine> = ActorsOf<Machine>['src'];

type LogicOf<Machine, Name> = Extract<ActorsOf<Machine>, { src: Name }>['logic'];

/** What a machine hands to one of its actors, as in `ActorInput<typeof heartbeatMachine, 'save'>`. */
export type ActorInput<Machine, Name extends ActorName<Machine>> = InputFrom<LogicOf<Machine, Name>>;

/** What a machine expects from one of its actors, as in `ActorOutput<typeof heartbeatMachine, 'claim'>`. */
export type ActorOutput<Machine, Name extends ActorName<Machine>> = OutputFrom<LogicOf<Machine, Name>>;
