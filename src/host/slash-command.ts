/** The one command that the plugin adds to opencode, unless the user has one of this name. */
export const SLASH_COMMAND = {
  name: 'evolve',
  description: 'status, inbox, jobs, rules, review, history, revert, pause, resume, beat',
};

/** What a person has typed after `/evolve`, and the way to answer them. */
export interface TypedCommand {
  session: string;
  words: string;
  /** Puts a text before the person, and before no model. It may be called again after the command has returned. */
  show(text: string): Promise<void>;
}

/** Follows an answer that is shown as an error. */
export const UNDO_IS_OPEN = 'This is not put into the session, so that you can still redo what you have undone.';
