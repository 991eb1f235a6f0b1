import { assign, setup } from 'xstate';
import { toProvide } from './to-provide.js';

export const PROBATION_PERIOD = 24 * 60 * 60 * 1000;
export const STRIKES = 3;

/** How a hook has fared since its edit. */
export interface Probation {
  /** When it ends, in milliseconds since 1970. */
  until: number;
  /** Failures in a row of each stage that has never succeeded. */
  strikes: Record<string, number>;
  /** The stages that have succeeded. */
  proven: string[];
}

export interface HookEditInput {
  id: string;
  /** `hooks/x` or `prompts/y`. */
  file: string;
  validateOnly: boolean;
  validationTimeout: number;
  /** Picks up the probation of an edit from before a restart, or from another process. */
  resume?: { probation: Probation; now: number };
}

export interface HookEditContext extends Omit<HookEditInput, 'resume'> {
  passed: boolean;
  probation: Probation | null;
  /** Of the probation, when it began here. */
  remaining: number;
}

export type HookEditEvent =
  | { type: 'abort' }
  | { type: 'stage.succeeded'; stage: string }
  | { type: 'stage.failed'; stage: string; at: number }
  | { type: 'file.replaced' };

type Id = { id: string };
type Draft = { hasTest: boolean; changes: boolean };

const byId = ({ context }: { context: HookEditContext }): Id => ({ id: context.id });
const output = <Output>({ event }: { event: { output: Output } }): Output => event.output;
const refuse = { target: '#refused', actions: 'noteRefusal' } as const;
const discard = { target: '#discarding', actions: 'noteRefusal' } as const;

const stageOf = (event: HookEditEvent): string => ('stage' in event ? event.stage : '');
const isUnproven = ({ probation }: HookEditContext, event: HookEditEvent): boolean =>
  probation?.proven.includes(stageOf(event)) === false;

/** One write, edit, validation or revert of a hook or a prompt, from permission to the end of probation. */
export const hookEditMachine = setup({
  types: { input: {} as HookEditInput, context: {} as HookEditContext, events: {} as HookEditEvent },
  actors: {
    askPermission: toProvide<void, Id>(),
    takeTurn: toProvide<void, Id>(),
    draft: toProvide<Draft, Id>(),
    copyWorkspace: toProvide<void, Id>(),
    runTest: toProvide<void, Id>(),
    checkDiscover: toProvide<void, Id>(),
    removeScratch: toProvide<void, Id>(),
    install: toProvide<{ until: number }, Id>(),
    commit: toProvide<void, Id>(),
    rediscover: toProvide<void, Id>(),
    restore: toProvide<void, Id>(),
    tell: toProvide<void, Id>(),
  },
  actions: {
    /** Keeps the cause for the agent. It may quote a test's output, so it is not in the context. */
    noteRefusal: () => {},
    endTurn: () => {},
    saveProbation: () => {},
    notePass: assign({ passed: true }),
    beginProbation: assign((_, { until }: { until: number }) => ({ probation: { until, strikes: {}, proven: [] } })),
    countStrike: assign(({ context: { probation }, event }) => {
      const stage = stageOf(event);
      return {
        probation: probation && {
          ...probation,
          strikes: { ...probation.strikes, [stage]: (probation.strikes[stage] ?? 0) + 1 },
        },
      };
    }),
    markProven: assign(({ context: { probation }, event }) => {
      const stage = stageOf(event);
      return {
        probation: probation && {
          ...probation,
          strikes: { ...probation.strikes, [stage]: 0 },
          proven: [...probation.proven, stage],
        },
      };
    }),
  },
  guards: {
    isResumed: ({ context }) => context.probation !== null,
    changesNothing: ({ context }, draft: Draft) => !draft.changes && !context.validateOnly,
    hasTest: (_, draft: Draft) => draft.hasTest,
    notPassed: ({ context }) => !context.passed,
    validateOnly: ({ context }) => context.validateOnly,
    isHook: ({ context }) => context.file.startsWith('hooks/'),
    isPastProbation: ({ context, event }) =>
      event.type === 'stage.failed' && event.at >= (context.probation?.until ?? 0),
    isThirdStrike: ({ context, event }) =>
      isUnproven(context, event) && (context.probation?.strikes[stageOf(event)] ?? 0) + 1 >= STRIKES,
    neverSucceeded: ({ context, event }) => isUnproven(context, event),
  },
  delays: {
    validationTimeout: ({ context }) => context.validationTimeout,
    probationPeriod: ({ context }) => context.remaining,
  },
}).createMachine({
  id: 'hookEdit',
  description: 'One for each write, edit, validation or revert.',
  context: ({ input: { resume, ...input } }) => ({
    ...input,
    passed: false,
    probation: resume?.probation ?? null,
    remaining: resume ? Math.min(resume.probation.until - resume.now, PROBATION_PERIOD) : PROBATION_PERIOD,
  }),
  initial: 'starting',
  states: {
    starting: {
      description: 'A new edit, or a probation picked up from disk?',
      always: [{ guard: 'isResumed', target: 'probation' }, { target: 'asking' }],
    },
    asking: {
      description: "Asks the host's permission, with the filename as the pattern.",
      invoke: { id: 'askPermission', src: 'askPermission', input: byId, onDone: 'queued', onError: refuse },
      on: { abort: refuse },
    },
    queued: {
      description: 'Waits for earlier edits of this file, in any process.',
      invoke: { id: 'takeTurn', src: 'takeTurn', input: byId, onDone: 'holding', onError: refuse },
      on: { abort: refuse },
    },
    holding: {
      description: 'No other edit touches this file.',
      exit: 'endTurn',
      initial: 'drafting',
      states: {
        drafting: {
          description: 'Makes the candidate from the file as it is now, and checks its shebang.',
          invoke: {
            id: 'draft',
            src: 'draft',
            input: byId,
            onDone: [
              { guard: { type: 'changesNothing', params: output }, target: '#unchanged' },
              { guard: { type: 'hasTest', params: output }, target: 'validating' },
              { guard: 'validateOnly', target: '#validated' },
              { target: 'installing' },
            ],
            onError: refuse,
          },
          on: { abort: refuse },
        },
        validating: {
          description: 'Nothing here touches the real workspace.',
          initial: 'copying',
          on: { abort: discard },
          states: {
            copying: {
              description: 'Makes a scratch copy that holds the candidate.',
              invoke: { id: 'copyWorkspace', src: 'copyWorkspace', input: byId, onDone: 'testing', onError: discard },
            },
            testing: {
              description: "Runs the hook's test script there.",
              invoke: { id: 'runTest', src: 'runTest', input: byId, onDone: 'discovering', onError: discard },
              after: { validationTimeout: discard },
            },
            discovering: {
              description: 'The candidate must answer discover and keep its test.',
              invoke: {
                id: 'checkDiscover',
                src: 'checkDiscover',
                input: byId,
                onDone: { target: '#discarding', actions: 'notePass' },
                onError: discard,
              },
            },
          },
        },
        discarding: {
          id: 'discarding',
          description: 'Removes the scratch copy, whatever the verdict.',
          invoke: { id: 'removeScratch', src: 'removeScratch', input: byId, onDone: 'judging', onError: 'judging' },
        },
        judging: {
          description: 'Did it pass, and is it to be installed?',
          always: [
            { guard: 'notPassed', target: '#refused' },
            { guard: 'validateOnly', target: '#validated' },
            { target: 'installing' },
          ],
        },
        installing: {
          description: 'Commits changes made by hand, then swaps the file in, unless it has changed meanwhile.',
          invoke: {
            id: 'install',
            src: 'install',
            input: byId,
            onDone: { target: 'committing', actions: { type: 'beginProbation', params: output } },
            onError: refuse,
          },
        },
        committing: {
          description: 'A git failure is reported, and fails nothing.',
          invoke: { id: 'commit', src: 'commit', input: byId, onDone: 'inPlace', onError: 'inPlace' },
        },
        inPlace: {
          description: 'A prompt needs nothing more.',
          always: [{ guard: 'isHook', target: 'rediscovering' }, { target: '#kept' }],
        },
        rediscovering: {
          description: 'Registers the new version and its tools.',
          invoke: { id: 'rediscover', src: 'rediscover', input: byId, onDone: '#probation', onError: '#probation' },
        },
      },
    },
    probation: {
      id: 'probation',
      tags: 'probation',
      description: 'For 24 hours, counts the failures of each stage that has not yet succeeded.',
      after: { probationPeriod: 'kept' },
      on: {
        'stage.succeeded': { guard: 'neverSucceeded', actions: ['markProven', 'saveProbation'] },
        'stage.failed': [
          { guard: 'isPastProbation', target: 'kept' },
          { guard: 'isThirdStrike', target: 'rollingBack' },
          { guard: 'neverSucceeded', actions: ['countStrike', 'saveProbation'] },
        ],
        'file.replaced': 'superseded',
      },
    },
    rollingBack: {
      tags: 'rollingBack',
      description: 'The restored version is not on probation.',
      initial: 'restoring',
      states: {
        restoring: {
          description: 'Puts the version before back and commits, unless the file has changed since.',
          invoke: { id: 'restore', src: 'restore', input: byId, onDone: 'telling', onError: '#superseded' },
        },
        telling: {
          description: 'Tells the agent and the user what failed.',
          invoke: { id: 'tell', src: 'tell', input: byId, onDone: '#rolledBack', onError: '#rolledBack' },
        },
      },
    },
    refused: { id: 'refused', type: 'final', description: 'The file is as it was. The agent gets the cause.' },
    unchanged: { id: 'unchanged', type: 'final', description: 'The file has this content already.' },
    validated: { id: 'validated', type: 'final', description: 'Nothing was installed.' },
    kept: { id: 'kept', type: 'final', description: 'The edit stands.' },
    superseded: { id: 'superseded', type: 'final', description: 'A later change took its place.' },
    rolledBack: { id: 'rolledBack', type: 'final', description: 'The failed version is still in the history.' },
  },
});
