import { NEW_NAMES, type Stage, type StageName } from '../protocol.js';
import { newNameOf } from './names.js';

const RENAMED = Object.keys(NEW_NAMES) as Stage[];

/** Why a hook gets a stage under a name: its `stages` lists it, it `answered` an old one with `unknown hook`, or its `source` has it. */
export type Reason = 'stages' | 'answered' | 'source' | 'default';

/** Keeps track of whether one version of a hook takes each stage under its old name or its new one. */
export class Dialect {
  /** The names that the hook has answered with `unknown hook`. */
  readonly #unknown = new Set<StageName>();
  readonly #taken: Set<StageName>;

  constructor(
    private readonly listed: string[] | undefined,
    private readonly inSource: StageName[],
    taken: StageName[] = [],
  ) {
    this.#taken = new Set(taken);
  }

  /** The names to offer an event under, in order, until one is known. */
  namesFor(stage: Stage): StageName[] {
    const renamed = newNameOf(stage);
    const { name, reason } = this.choose(stage);
    const names = !renamed || reason === 'stages' ? [name] : [name, name === stage ? renamed : stage];
    return stage === 'discover' ? names : names.filter((each) => !this.#unknown.has(each));
  }

  choose(stage: Stage): { name: StageName; reason: Reason } {
    const renamed = newNameOf(stage);
    if (this.listed) {
      const isNew = renamed && this.listed.includes(renamed) && !this.listed.includes(stage);
      return { name: isNew ? renamed : stage, reason: 'stages' };
    }
    if (!renamed || this.#taken.has(stage)) return { name: stage, reason: 'default' };
    if (this.#unknown.has(stage)) return { name: renamed, reason: 'answered' };
    if (this.sourceIsNew(stage)) return { name: renamed, reason: 'source' };
    if (this.#taken.has(renamed) || (this.learned().length > 0 && !this.inSource.includes(stage)))
      return { name: renamed, reason: 'answered' };
    return { name: stage, reason: 'default' };
  }

  listsNothing(): boolean {
    return !this.listed;
  }

  note(name: StageName, isKnown: boolean): void {
    if (isKnown) this.#taken.add(name);
    else {
      this.#unknown.add(name);
      this.#taken.delete(name);
    }
  }

  /** The new names that the hook takes, where only its answers have shown that. They are worth storing. */
  learned(): StageName[] {
    if (this.listed) return [];
    return RENAMED.flatMap((stage) => {
      const renamed = newNameOf(stage) as StageName;
      return this.#taken.has(renamed) && !this.sourceIsNew(stage) ? [renamed] : [];
    });
  }

  /** Whether the hook may well answer this stage's old name with `unknown hook`, and then take the new one. */
  mayTurnNew(stage: Stage): boolean {
    const [name, other] = this.namesFor(stage);
    if (name !== stage || !other || this.#taken.has(stage)) return false;
    return this.inSource.includes(other) || (this.#unknown.size > 0 && !this.inSource.includes(stage));
  }

  /** Version 3 lists a new name in `stages`. Version 2 takes the new names, and lists nothing. */
  version(): 1 | 2 | 3 {
    const isNew = (stage: Stage): boolean => this.choose(stage).name !== stage;
    if (this.listed) return RENAMED.some(isNew) ? 3 : 1;
    const hasNew = this.learned().length > 0 || RENAMED.some((stage) => this.sourceIsNew(stage));
    // `idle` is a session's status too, so only the other old names speak against it.
    const hasOld = RENAMED.some((stage) => stage !== 'idle' && this.inSource.includes(stage) && !isNew(stage));
    return hasNew && !hasOld ? 2 : 1;
  }

  private sourceIsNew(stage: Stage): boolean {
    const renamed = newNameOf(stage) as StageName;
    if (!this.inSource.includes(renamed) || this.#unknown.has(renamed)) return false;
    if (!this.inSource.includes(stage)) return true;
    const others = RENAMED.filter((other) => other !== stage);
    return (
      stage === 'idle' &&
      others.some((other) => this.sourceIsNew(other)) &&
      !others.some((other) => this.inSource.includes(other))
    );
  }
}
