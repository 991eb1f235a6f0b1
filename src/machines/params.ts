/** Hands an actor's output to a named guard or action. */
export const output = <Output>({ event }: { event: { output: Output } }): Output => event.output;

export interface Id {
  id: string;
}

/** An actor's input. With the id it finds the texts and handles that a context does not hold. */
export const byId = ({ context }: { context: Id }): Id => ({ id: context.id });
