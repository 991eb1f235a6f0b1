/** What a row of the stage table holds, and how the type of a stage's input follows from it. */

export interface StageRow {
  /** When the stage is fired. */
  when: string;
  /** The stage's own input fields. */
  input: Record<string, Field<unknown>>;
  /** Each key that a hook may answer with, and what the plugin then does. */
  result: Record<string, string>;
  /** A pinned case says of every other key that the hook did not answer it. Few hooks use these, so it leaves them out. */
  rareKeys?: readonly string[];
  /** What happens if a hook answers none of those keys. */
  otherwise: string;
  /** How to do what the stage is mostly used for. It is shown to a hook's author who answered with a wrong key. */
  advice?: string;
  /** A typical answer. */
  example: object;
  /** The result may also have `notify`, `actions` and `modified`. */
  hasEffects?: true;
  /** A failure is only logged. At any other stage, `recover` follows it. */
  observational?: true;
  /** The stage only answers a question, so edits are rehearsed on it unless the hook says otherwise. */
  rehearsed?: true;
  /** Turns wait for the stage, so a hook that opts in is started ahead of time. */
  prewarmed?: true;
  /** The stage is fired whatever the setting `agents` says. */
  forAllAgents?: true;
  /** A hook gets the stage only if its `stages` lists it. */
  mustBeListed?: true;
  /** The result key that replaces the input field of the same name for later hooks. */
  handedOn?: string;
  renamed?: Renaming;
}

/** How a stage differs under the name that later versions of the protocol give it. */
export interface Renaming {
  name: string;
  /** Further input fields, each with the field whose value it repeats. */
  aliases: Record<string, string>;
  /** Values for the optional fields that are always present under the new name. */
  defaults: object;
  /** Further result keys. */
  result?: Record<string, string>;
  prewarmed?: true;
  observational?: true;
}

export interface Field<Value> {
  description: string;
  /** Makes the value for the sample input. A field without it is left out of the sample. */
  sample?(directory: string): Value;
}

export function field<Value>(description: string, sample: Value | ((directory: string) => Value)): Field<Value> {
  return { description, sample: typeof sample === 'function' ? (sample as () => Value) : () => sample };
}

export function optional<Value>(description: string, sample?: Value): Field<Value> & { optional: true } {
  return { description, optional: true, ...(sample !== undefined && { sample: () => sample }) };
}

type ValueOf<F> = F extends Field<infer Value> ? Value : never;

/** The type of the input that these fields describe. */
export type InputOf<Fields> = {
  -readonly [Key in keyof Fields as Fields[Key] extends { optional: true } ? never : Key]: ValueOf<Fields[Key]>;
} & {
  -readonly [Key in keyof Fields as Fields[Key] extends { optional: true } ? Key : never]?: ValueOf<Fields[Key]>;
};

/** The type of a stage's input under its new name. */
export type RenamedInputOf<Fields, Renamed extends Renaming> = InputOf<Fields> & {
  -readonly [Key in keyof Renamed['defaults'] & keyof Fields]: ValueOf<Fields[Key]>;
} & {
  -readonly [Alias in keyof Renamed['aliases']]: ValueOf<Fields[Renamed['aliases'][Alias] & keyof Fields]>;
};
