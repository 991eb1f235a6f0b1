/** Hands an actor's output to a named guard or action. */
export const output = <Output>({ event }: { event: { output: Output } }): Output => event.output;

/** Hands what an actor threw to a named action. */
export const thrown = ({ event }: { event: { error: unknown } }): unknown => event.error;

export interface Id {
  id: string;
}

/** The input of an actor that needs nothing but the id of its session or edit. */
export const byId = ({ context }: { context: Id }): Id => ({ id: context.id });
