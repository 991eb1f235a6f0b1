import { pick } from '../../support/pick.js';
import { byId, output, thrown } from '../params.js';
import { type EditResult, type HookEditContext, NO_DRAFT, NO_REQUEST, NO_STRIKE, NO_VERSION } from './edit.js';
import { PROBATION_PERIOD } from './probation.js';
import type { SeenRun } from './seen-run.js';
import { hookEditSetup } from './setup.js';

/** An actor's input: the edit's id and file, and these fields of the context. */
const given =
  <Key extends keyof HookEditContext = never>(...keys: Key[]) =>
  ({ context }: { context: HookEditContext }) =>
    pick(context, ['id', 'file', ...keys]);

const theEdit = given('request', 'draft');

const theRun = ({ event }: { event: { run: SeenRun } }): SeenRun => event.run;
const aboutRun = <Type extends string>(type: Type) => ({ type, params: theRun });

const noteFailedRestore = { type: 'noteFailedRestore', params: thrown } as const;
const noteDraft = { type: 'noteDraft', params: output } as const;
const noteTestOutput = { type: 'noteTestOutput', params: output } as const;
const noteTrial = { type: 'noteTrial', params: output } as const;
const beginProbation = { type: 'beginProbation', params: output } as const;
const refuse = { target: '#refused', actions: 'noteRefusal' } as const;
const discard = { target: '#discarding', actions: 'noteRefusal' } as const;

const failTest = { target: 'testingWithoutEdit', actions: ['noteRefusal', 'noteTestFailure'] } as const;

const watchStages = {
  'stage.succeeded': { guard: 'neverSucceeded', actions: ['markProven', 'saveProbation'] },
  'stage.failed': [
    { guard: 'isPastProbation', target: 'kept' },
    { guard: 'isThirdStrike', target: 'rollingBack', actions: 'noteStrike' },
    { guard: 'neverSucceeded', actions: ['countStrike', 'saveProbation'] },
  ],
  'file.replaced': 'superseded',
} as const;

/** One write, edit, validation or revert of a hook or a prompt, from permission to the end of probation. */
export const hookEditMachine = hookEditSetup.createMachine({
  id: 'hookEdit',
  description:
    "One for each write, edit, validation or revert, and for each change that another of the agent's tools makes.",
  meta: {
    steps: ['ask', 'draft', 'validate', 'install', 'probation', 'kept', 'refused', 'proposed', 'rolled back'],
    captions: {
      ask: 'for permission',
      draft: 'the new version',
      validate: 'test and rehearse a copy',
      proposed: 'waits for your review',
      install: 'and commit',
      probation: 'watched in real use',
      kept: 'the edit stands',
      refused: 'the file is as it was',
      'rolled back': 'the old version is back',
    },
  },
  context: ({ input: { resume, request = NO_REQUEST, ...input } }) => ({
    ...input,
    request,
    draft: NO_DRAFT,
    passed: false,
    aborted: false,
    testOutput: '',
    testFailed: false,
    failingAnyway: [],
    tried: '',
    casesOutcome: null,
    rehearsal: null,
    refusal: '',
    proposal: '',
    version: resume?.version ?? NO_VERSION,
    strike: NO_STRIKE,
    probation: resume?.probation ?? null,
    remaining: resume ? Math.min(resume.probation.until - resume.now, PROBATION_PERIOD) : PROBATION_PERIOD,
  }),
  output: ({ context, event }) => ({ ...context, outcome: event.output as EditResult['outcome'] }),
  initial: 'starting',
  // Which runs count in a probation. One that meets a guard with no action counts neither for nor against the edit.
  on: {
    'hook.ran': [
      { guard: aboutRun('isNotThisEditsDoing') },
      { guard: aboutRun('didItsJob'), actions: aboutRun('countAsSuccess') },
      { guard: aboutRun('didNotFail') },
      { guard: aboutRun('hadNoSandbox') },
      { guard: aboutRun('lacksGrant') },
      { guard: aboutRun('workedInAnotherProcess'), actions: aboutRun('countAsSuccess') },
      { actions: aboutRun('countAsFailure') },
    ],
  },
  states: {
    starting: {
      description: 'A new edit, one that another tool has made, or a probation picked up from disk?',
      always: [
        { guard: 'isResumed', target: 'probation' },
        { guard: 'isAlreadyMade', target: 'noticed' },
        { target: 'asking' },
      ],
    },
    noticed: {
      description: 'Another tool has changed the file. May the change stay without a review?',
      always: [{ guard: 'needsReview', target: 'puttingBack' }, { target: 'queued' }],
    },
    puttingBack: {
      description: 'Restores a guard, or a hook with grants, at once. It waits for no other edit.',
      invoke: {
        id: 'putBack',
        src: 'putBack',
        input: given('request'),
        onDone: { target: 'holding.proposing', actions: noteDraft },
        onError: refuse,
      },
    },
    asking: {
      meta: { step: 'ask' },
      description: "Asks the host's permission, with the filename as the pattern.",
      invoke: { id: 'askPermission', src: 'askPermission', input: byId, onDone: 'queued', onError: refuse },
      on: { abort: refuse },
    },
    queued: {
      meta: { step: 'ask' },
      description: 'Waits for earlier edits of this file, in any process.',
      invoke: { id: 'takeTurn', src: 'takeTurn', input: given(), onDone: 'holding', onError: refuse },
      on: { abort: refuse },
    },
    holding: {
      description: 'No other edit touches this file.',
      exit: 'endTurn',
      initial: 'drafting',
      states: {
        drafting: {
          meta: { step: 'draft' },
          description: 'Makes the candidate from the file as it is now, and checks its shebang.',
          invoke: {
            id: 'draft',
            src: 'draft',
            input: given('request', 'validateOnly'),
            onDone: [
              { guard: { type: 'changesNothing', params: output }, target: '#unchanged' },
              { guard: 'isAlreadyMade', target: 'adopting', actions: noteDraft },
              { guard: { type: 'hasChecks', params: output }, target: 'validating', actions: noteDraft },
              { target: 'judging', actions: [noteDraft, 'notePass'] },
            ],
            onError: refuse,
          },
          on: { abort: refuse },
        },
        validating: {
          meta: { step: 'validate' },
          description: 'Nothing here touches the real workspace.',
          initial: 'copying',
          on: { abort: discard },
          states: {
            copying: {
              description: 'Makes a scratch copy that holds the candidate.',
              invoke: {
                id: 'copyWorkspace',
                src: 'copyWorkspace',
                input: theEdit,
                onDone: [
                  { guard: 'isBroken', target: 'recalling' },
                  { guard: 'isNewHook', target: 'recalling' },
                  { target: 'trying' },
                ],
                onError: discard,
              },
            },
            recalling: {
              description:
                'The last version of a broken hook that answers discover names its test. A new hook names its own.',
              invoke: {
                id: 'recallTerms',
                src: 'recallTerms',
                input: theEdit,
                onDone: { target: 'trying', actions: { type: 'noteTerms', params: output } },
                onError: discard,
              },
            },
            trying: {
              description: 'Runs the candidate on the input that the agent gave, if it gave one.',
              invoke: {
                id: 'tryInput',
                src: 'tryInput',
                input: theEdit,
                onDone: [
                  { guard: 'isOnlyTrial', target: '#discarding', actions: [noteTrial, 'notePass'] },
                  { target: 'runningCases', actions: noteTrial },
                ],
                onError: discard,
              },
            },
            runningCases: {
              description: "Runs the hook's cases, and those that come with the edit. For a prompt, each hook's.",
              invoke: {
                id: 'runCases',
                src: 'runCases',
                input: theEdit,
                onDone: { target: 'testing', actions: { type: 'noteCases', params: output } },
                onError: discard,
              },
            },
            testing: {
              description: "Runs the hook's test script there. For a prompt, that of each hook.",
              invoke: {
                id: 'runTest',
                src: 'runTest',
                input: theEdit,
                onDone: { target: 'discovering', actions: noteTestOutput },
                onError: failTest,
              },
              after: { validationTimeout: failTest },
            },
            testingWithoutEdit: {
              description:
                'Finds out whether the test fails on the present version too, so that the refusal can say so.',
              invoke: {
                id: 'testWithoutEdit',
                src: 'testWithoutEdit',
                input: theEdit,
                onDone: { target: '#discarding', actions: noteTestOutput },
                onError: '#discarding',
              },
            },
            discovering: {
              description: 'The candidate must answer discover, list only real stages, and keep its checks.',
              invoke: {
                id: 'checkDiscover',
                src: 'checkDiscover',
                input: theEdit,
                onDone: 'rehearsing',
                onError: discard,
              },
            },
            rehearsing: {
              description: 'On recorded inputs, the candidate must not fail where the present version does not.',
              invoke: {
                id: 'rehearse',
                src: 'rehearse',
                input: theEdit,
                onDone: { target: '#discarding', actions: [{ type: 'noteRehearsal', params: output }, 'notePass'] },
                onError: discard,
              },
            },
          },
        },
        discarding: {
          id: 'discarding',
          meta: { step: 'validate' },
          description: 'Removes the scratch copy, whatever the verdict.',
          invoke: {
            id: 'removeScratch',
            src: 'removeScratch',
            input: byId,
            onDone: { target: 'judging', actions: noteTestOutput },
            onError: 'judging',
          },
        },
        judging: {
          meta: { step: 'validate' },
          description:
            'Did it pass? It waits for review under "propose", for a guard, and if the hook has or asks for grants.',
          always: [
            { guard: 'notPassed', target: '#refused' },
            { guard: 'validateOnly', target: '#validated' },
            { guard: 'needsReview', target: 'proposing' },
            { target: 'installing' },
          ],
        },
        proposing: {
          meta: { step: 'proposed' },
          description: 'Stores the edit, and tells the user that it waits.',
          invoke: {
            id: 'propose',
            src: 'propose',
            input: given('request', 'draft', 'rehearsal', 'refusal', 'failingAnyway', 'casesOutcome'),
            onDone: { target: '#proposed', actions: { type: 'noteProposal', params: output } },
            onError: refuse,
          },
        },
        adopting: {
          description: 'The file has changed already. Keeps the version before, to go back to.',
          entry: 'announceInstall',
          invoke: {
            id: 'adopt',
            src: 'adopt',
            input: theEdit,
            onDone: { target: 'inPlace', actions: beginProbation },
            onError: refuse,
          },
        },
        installing: {
          meta: { step: 'install' },
          description:
            'Makes sure that the present version can be got back, then swaps the file in, unless it has changed meanwhile.',
          entry: 'announceInstall',
          invoke: {
            id: 'install',
            src: 'install',
            input: theEdit,
            onDone: { target: 'committing', actions: beginProbation },
            onError: refuse,
          },
        },
        committing: {
          meta: { step: 'install' },
          description: 'A git failure is reported, and fails nothing.',
          invoke: {
            id: 'commit',
            src: 'commit',
            input: theEdit,
            onDone: 'inPlace',
            onError: 'inPlace',
          },
        },
        inPlace: {
          meta: { step: 'install' },
          description:
            'A removal, new cases or grants alone, and a prompt that no running hook reads need no probation.',
          always: [
            { guard: 'leavesNoNewVersion', target: '#kept' },
            { guard: 'isHook', target: 'rediscovering' },
            { guard: 'isReadByHooks', target: '#probation' },
            { target: '#kept' },
          ],
        },
        rediscovering: {
          meta: { step: 'install' },
          description: 'Registers the new version and its tools. One that hangs at this would stall every session.',
          invoke: {
            id: 'rediscover',
            src: 'rediscover',
            input: given(),
            onDone: [
              {
                guard: { type: 'discoverHangs', params: output },
                target: '#rollingBack',
                actions: { type: 'noteHang', params: output },
              },
              {
                guard: { type: 'wasDiscovered', params: output },
                target: '#probation',
                actions: [{ type: 'noteDiscovery', params: output }, 'saveProbation'],
              },
              { target: '#probation' },
            ],
            onError: '#probation',
          },
        },
      },
    },
    probation: {
      id: 'probation',
      tags: 'probation',
      meta: { step: 'probation' },
      description: 'For 24 hours, counts the failures of each stage that has not yet succeeded.',
      entry: 'announceProbation',
      after: { probationPeriod: 'overtime' },
      on: watchStages,
    },
    overtime: {
      tags: 'probation',
      meta: { step: 'probation' },
      description: 'Goes on for up to three weeks, while a stage is failing or one in use has not yet run.',
      always: { guard: 'isSettled', target: 'kept' },
      after: { overtime: 'kept' },
      on: watchStages,
    },
    rollingBack: {
      id: 'rollingBack',
      tags: 'rollingBack',
      meta: { step: 'rolled back' },
      description: 'The restored version is not on probation.',
      entry: 'announceRollback',
      initial: 'searching',
      states: {
        searching: {
          description: 'If the stage may be rehearsed, tries the earlier versions on the input that failed.',
          invoke: {
            id: 'findWorkingVersion',
            src: 'findWorkingVersion',
            input: given('version', 'strike'),
            onDone: { target: 'restoring', actions: { type: 'noteWorkingVersion', params: output } },
            onError: 'restoring',
          },
        },
        restoring: {
          description: 'Puts the last version that worked back and commits, unless the file has changed since.',
          invoke: {
            id: 'restore',
            src: 'restore',
            input: given('version', 'strike'),
            onDone: [
              { guard: { type: 'isSuperseded', params: output }, target: '#superseded' },
              { target: 'telling', actions: { type: 'noteRestored', params: output } },
            ],
            onError: [
              { guard: 'isThirdFailedRestore', target: 'tellingOfFailure', actions: noteFailedRestore },
              { target: 'waitingToRetry', actions: noteFailedRestore },
            ],
          },
        },
        tellingOfFailure: {
          description: 'Tells the agent and the user that the broken version is still in place, and why.',
          exit: 'announceFailedRollback',
          invoke: {
            id: 'tellOfFailedRestore',
            src: 'tellOfFailedRestore',
            input: given('version', 'strike'),
            onDone: 'waitingToRetry',
            onError: 'waitingToRetry',
          },
        },
        waitingToRetry: {
          description:
            'The file could not be restored, as on a full disk. The pause doubles from a second to ten minutes.',
          after: { restorePause: 'restoring' },
          on: { 'file.replaced': '#superseded' },
        },
        telling: {
          description: 'Tells the agent and the user what failed, and which edits were undone.',
          invoke: {
            id: 'tell',
            src: 'tell',
            input: given('version', 'strike'),
            onDone: '#rolledBack',
            onError: '#rolledBack',
          },
        },
      },
    },
    refused: {
      id: 'refused',
      type: 'final',
      output: 'refused',
      meta: { step: 'refused' },
      description: 'The file is as it was. The agent gets the cause.',
    },
    unchanged: {
      id: 'unchanged',
      type: 'final',
      output: 'unchanged',
      description: 'The file has this content already.',
    },
    validated: { id: 'validated', type: 'final', output: 'validated', description: 'Nothing was installed.' },
    proposed: {
      id: 'proposed',
      type: 'final',
      output: 'proposed',
      meta: { step: 'proposed' },
      description: 'The file is as it was. Accepting it is a new edit.',
    },
    kept: { id: 'kept', type: 'final', output: 'kept', meta: { step: 'kept' }, description: 'The edit stands.' },
    superseded: {
      id: 'superseded',
      type: 'final',
      output: 'superseded',
      description: 'A later change took its place.',
    },
    rolledBack: {
      id: 'rolledBack',
      type: 'final',
      output: 'rolledBack',
      meta: { step: 'rolled back' },
      description: 'The failed version is still in the history.',
    },
  },
});
