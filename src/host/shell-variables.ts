/** How many commands may wait to start. One that a permission refuses never does, and is forgotten in time. */
const MOST_WAITING = 100;

/** Keeps the variables that hooks have given a shell command, until opencode starts it. */
export class ShellVariables {
  readonly #waiting = new Map<string, Record<string, string>>();

  keep(command: string, variables: Record<string, string> | undefined): void {
    this.#waiting.delete(command);
    if (variables) this.#waiting.set(command, variables);
    const [oldest = ''] = this.#waiting.keys();
    if (this.#waiting.size > MOST_WAITING) this.#waiting.delete(oldest);
  }

  of(command: string): Record<string, string> | undefined {
    return this.#waiting.get(command);
  }
}
