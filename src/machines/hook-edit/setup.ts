import { assign, emit, fromPromise, raise, setup } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { pick } from '../../support/pick.js';
import type { Id } from '../params.js';
import { toProvide } from '../to-provide.js';
import type { Edit } from './edit.js';
import {
  BindingFailure,
  type CasesOutcome,
  type Draft,
  type EditResult,
  type HookEditContext,
  type HookEditEmitted,
  type HookEditEvent,
  type HookEditInput,
  isOnlyTrial,
  NO_DRAFT,
  NO_VERSION,
  type Rehearsal,
  type RequiredChecks,
  testsOf,
} from './edit.js';
import { endOf, isSettled, OVERTIME, type Probation, STRIKES, type Version } from './probation.js';
import type { SeenRun } from './seen-run.js';
import { answersFor, countedAs } from './seen-run.js';

/** `hasHooks`: some hook is, or reads, this file, so there is something to try even with no test. */
export type Drafted = { hasTest: boolean; hasHooks?: boolean; changes: boolean; draft?: Draft };
export type Tested = { testOutput?: string; failingAnyway?: string[] } | undefined;
export type Installed = { until: number; version?: Version; awaited?: string[] };
export type Discovered = { awaited?: string[]; failure?: string; hung?: boolean; lacksGrant?: boolean } | undefined;
/** `isSuperseded`: the file no longer holds the version that failed, so nothing was done. */
export type Restored = { isSuperseded?: boolean; lostGrant?: boolean } | undefined;
type Given<Key extends keyof HookEditContext> = Pick<HookEditContext, 'id' | 'file' | Key>;

/** An actor that does nothing unless it is provided. Programs written for an earlier release don't know of it. */
const optional = <Output, Input>() => fromPromise<Output | undefined, Input>(async () => undefined);

/** The owner and the agent are told when the file could not be restored this often. */
const RESTORES_BEFORE_TELLING = 3;
const LONGEST_RESTORE_PAUSE = 10 * 60_000;

const stageOf = (event: HookEditEvent): string => ('stage' in event ? event.stage : '');
const isUnproven = ({ probation }: HookEditContext, event: HookEditEvent): boolean =>
  probation?.proven.includes(stageOf(event)) === false;

const struck = (probation: Probation, stage: string): Probation => ({
  ...probation,
  strikes: { ...probation.strikes, [stage]: (probation.strikes[stage] ?? 0) + 1 },
});
const proved = (probation: Probation, stage: string): Probation => ({
  ...probation,
  strikes: { ...probation.strikes, [stage]: 0 },
  proven: [...probation.proven, stage],
});

/** An edit's actors, actions, guards and delays, by the names that its chart uses. */
export const hookEditSetup = setup({
  types: {
    input: {} as HookEditInput,
    context: {} as HookEditContext,
    events: {} as HookEditEvent,
    emitted: {} as HookEditEmitted,
    output: {} as EditResult,
  },
  actors: {
    askPermission: toProvide<void, Id>(),
    takeTurn: toProvide<void, Given<never>>(),
    draft: toProvide<Drafted, Given<'request' | 'validateOnly'>>(),
    copyWorkspace: toProvide<void, Edit>(),
    recallTerms: optional<RequiredChecks, Edit>(),
    tryInput: optional<string, Edit>(),
    runCases: optional<CasesOutcome, Edit>(),
    runTest: toProvide<Tested, Edit>(),
    testWithoutEdit: optional<Tested, Edit>(),
    checkDiscover: toProvide<void, Edit>(),
    rehearse: optional<Rehearsal, Edit>(),
    removeScratch: toProvide<Tested, Id>(),
    propose: toProvide<
      string,
      Given<'request' | 'draft' | 'rehearsal' | 'refusal' | 'failingAnyway' | 'casesOutcome'>
    >(),
    putBack: toProvide<Drafted, Given<'request'>>(),
    install: toProvide<Installed, Edit>(),
    adopt: toProvide<Installed, Edit>(),
    commit: toProvide<void, Edit>(),
    rediscover: toProvide<Discovered, Given<never>>(),
    findWorkingVersion: optional<number, Given<'version' | 'strike'>>(),
    restore: toProvide<Restored, Given<'version' | 'strike'>>(),
    tellOfFailedRestore: optional<void, Given<'version' | 'strike'>>(),
    tell: toProvide<void, Given<'version' | 'strike'>>(),
  },
  actions: {
    noteRefusal: assign({
      aborted: ({ event }) => event.type === 'abort',
      draft: ({ context: { draft }, event }) =>
        'error' in event && event.error instanceof BindingFailure ? { ...draft, isAdvisory: false } : draft,
      refusal: ({ context: { draft, validationTimeout }, event }) => {
        if ('error' in event) return messageOf(event.error);
        if (event.type === 'abort') return 'The call was aborted.';
        return `tests/${testsOf(draft).join(', ')} timed out (validation_timeout is ${validationTimeout} ms).`;
      },
    }),
    noteDraft: assign((_, { draft = NO_DRAFT }: Drafted) => ({ draft })),
    noteTerms: assign(({ context }, checks: RequiredChecks | undefined) => ({
      draft: { ...context.draft, ...checks },
    })),
    noteTestOutput: assign(({ context }, tested: Tested) => ({
      testOutput: tested?.testOutput ?? context.testOutput,
      failingAnyway: tested?.failingAnyway ?? context.failingAnyway,
    })),
    noteTrial: assign((_, tried: string | undefined) => ({ tried: tried ?? '' })),
    noteCases: assign((_, outcome: CasesOutcome | undefined) => ({ casesOutcome: outcome ?? null })),
    noteTestFailure: assign({ testFailed: true }),
    noteRehearsal: assign((_, rehearsal: Rehearsal | undefined) => ({ rehearsal: rehearsal ?? null })),
    notePass: assign({ passed: true }),
    noteProposal: assign((_, proposal: string) => ({ proposal })),
    beginProbation: assign((_, { until, version = NO_VERSION, awaited }: Installed) => ({
      version,
      probation: { until, strikes: {}, proven: [], awaited },
    })),
    noteDiscovery: assign(({ context: { probation } }, found: Discovered) => {
      if (!probation || !found) return {};
      const awaiting = { ...probation, awaited: found.awaited };
      if (!found.failure) return { probation: proved(awaiting, 'discover') };
      return { probation: found.lacksGrant ? awaiting : struck(awaiting, 'discover') };
    }),
    noteHang: assign((_, found: Discovered) => ({
      strike: { stage: 'discover', failure: found?.failure ?? '', hung: true },
    })),
    noteStrike: assign(({ event }) =>
      event.type === 'stage.failed'
        ? { strike: { stage: event.stage, failure: event.failure ?? '', session: event.session, run: event.run } }
        : {},
    ),
    noteWorkingVersion: assign(({ context }, handledBy: number | undefined) => ({
      strike: { ...context.strike, handledBy },
    })),
    noteRestored: assign(({ context }, restored: Restored) => ({
      strike: { ...context.strike, lostGrant: restored?.lostGrant, failedRestores: undefined },
    })),
    noteFailedRestore: assign(({ context: { strike } }, error: unknown) => ({
      strike: {
        ...strike,
        failedRestores: { count: (strike.failedRestores?.count ?? 0) + 1, cause: messageOf(error) },
      },
    })),
    countAsSuccess: raise(({ context }, run: SeenRun) => ({
      type: 'stage.succeeded' as const,
      stage: countedAs(context.file, run),
    })),
    countAsFailure: raise(({ context }, run: SeenRun) => ({
      type: 'stage.failed' as const,
      stage: countedAs(context.file, run),
      ...pick(run, ['at', 'failure', 'session']),
      run: pick(run, ['hook', 'stage', 'fields']),
    })),
    countStrike: assign({
      probation: ({ context: { probation }, event }) => probation && struck(probation, stageOf(event)),
    }),
    markProven: assign({
      probation: ({ context: { probation }, event }) => probation && proved(probation, stageOf(event)),
    }),
    announceInstall: emit(({ context }) => ({ type: 'install.began' as const, hash: context.draft.hash })),
    announceProbation: emit(({ context }) => ({
      type: 'probation.began' as const,
      result: { ...context, outcome: 'onProbation' as const },
    })),
    announceRollback: emit({ type: 'rollback.began' }),
    announceFailedRollback: emit(({ context }) => ({
      type: 'rollback.failed' as const,
      result: { ...context, outcome: 'notRolledBack' as const },
    })),
    endTurn: () => {},
    saveProbation: () => {},
  },
  guards: {
    isResumed: ({ context }) => context.probation !== null,
    isAlreadyMade: ({ context }) => context.request.change.kind === 'adopt',
    changesNothing: ({ context }, draft: Drafted) => !draft.changes && !context.validateOnly,
    hasChecks: (_, { hasTest, hasHooks = false }: Drafted) => hasTest || hasHooks,
    isBroken: ({ context }) => context.draft.isBroken === true,
    isNewHook: ({ context }) => context.draft.creates === true && context.file.startsWith('hooks/'),
    isOnlyTrial: ({ context }) => isOnlyTrial(context.request),
    // Cases bind even a hook that asks for no other check.
    notPassed: ({ context: { passed, aborted, draft, casesOutcome } }) =>
      aborted || !(passed || (draft.isAdvisory && (!draft.cases || casesOutcome))),
    validateOnly: ({ context }) => context.validateOnly,
    needsReview: ({ context: { propose, draft, request } }) => {
      const { change } = request;
      if (change.kind === 'adopt') return change.protection !== undefined;
      const needsOwner = draft.protection !== undefined || draft.newGrants !== undefined;
      return propose === true || (needsOwner && change.kind !== 'accept');
    },
    leavesNoNewVersion: ({ context: { draft } }) =>
      draft.removes === true || ((draft.newCases ?? draft.newGrants) !== undefined && draft.before === draft.candidate),
    isHook: ({ context }) => context.file.startsWith('hooks/'),
    isReadByHooks: ({ context }) => Boolean(context.probation?.awaited?.length),
    wasDiscovered: (_, found: Discovered) => found !== undefined,
    discoverHangs: (_, found: Discovered) => found?.hung === true,
    isSettled: ({ context }) => !context.probation || isSettled(context.probation),
    isPastProbation: ({ context: { probation }, event }) =>
      event.type === 'stage.failed' && event.at >= (probation ? endOf(probation) : 0),
    isThirdStrike: ({ context, event }) =>
      isUnproven(context, event) && (context.probation?.strikes[stageOf(event)] ?? 0) + 1 >= STRIKES,
    isNotThisEditsDoing: ({ context: { file, probation } }, run: SeenRun) =>
      !probation || !answersFor(file, probation, run),
    // An error beside other keys is only logged. From a tool, it says nothing about whether the tool works.
    didItsJob: (_, { failure, outcome, stage }: SeenRun) =>
      !failure && (outcome === 'ok' || (outcome === 'error' && stage !== 'execute_tool')),
    didNotFail: (_, run: SeenRun) => !run.failure,
    hadNoSandbox: (_, run: SeenRun) => run.hadNoSandbox === true,
    lacksGrant: (_, run: SeenRun) => run.lacksGrant === true,
    workedInAnotherProcess: ({ context }, run: SeenRun) => run.proven?.includes(countedAs(context.file, run)) === true,
    isSuperseded: (_, restored: Restored) => restored?.isSuperseded === true,
    isThirdFailedRestore: ({ context }) => (context.strike.failedRestores?.count ?? 0) + 1 === RESTORES_BEFORE_TELLING,
    neverSucceeded: ({ context, event }) => isUnproven(context, event),
  },
  delays: {
    // Each test of a prompt has its own timeout, and may run twice, to see whether it fails without the edit too.
    validationTimeout: ({ context: { validationTimeout, draft } }) =>
      Math.min(validationTimeout * (1 + 2 * (draft.tests?.length ?? 0)), OVERTIME),
    probationPeriod: ({ context }) => Math.max(context.remaining, 0),
    restorePause: ({ context }) =>
      Math.min(500 * 2 ** (context.strike.failedRestores?.count ?? 0), LONGEST_RESTORE_PAUSE),
    overtime: ({ context }) => OVERTIME + Math.min(context.remaining, 0),
  },
});
