/** Hands an actor's output to a named guard or action. */
export const output = <Output>({ event }: { event: { output: Output } }): Output => event.output;

export interface Id {
  id: string;
}

/** The input of an actor that needs only to know whose it is. */
export const byId = ({ context }: { context: Id }): Id => ({ id: context.id });
