import { and, assign, cancel, emit, fromPromise, raise, setup, stateIn } from 'xstate';
import { messageOf } from '../../support/errors.js';
import { limits } from '../../support/limits.js';
import type { HookFailure, Prompt, SystemPrompt } from '../conversation.js';
import { LULL } from '../lull.js';
import type { Id } from '../params.js';
import { belongingTo, runIn } from '../released/for-beat.js';
import type { Halt } from '../run/run.js';
import { HEARTBEAT_RUN, jobOfRun } from '../run/run.js';
import { toProvide } from '../to-provide.js';
import { endsInRounds, NO_STEPS, withResponse, withStep, withTurnEnded } from './recent-steps.js';
import type { SessionEmitted } from './session.js';
import {
  type Allowance,
  type ContinueCounts,
  type ContinueRequest,
  type Ending,
  type HeldRequest,
  isUnder,
  NO_CONTINUE,
  NO_HELD_REQUEST,
  NO_OBSERVATION,
  NO_PROMPT,
  NO_USAGE,
  type Observation,
  type SessionContext,
  type SessionEvent,
  type SessionInput,
  type TurnUsage,
  textOf,
} from './session.js';
import type { NextRequest, PermissionRequest, TurnChanges } from './stages.js';
import * as tellRun from './tell-run.js';

type Asked = Hooked & Pick<ContinueRequest, 'wanted' | 'cap'> & Partial<ContinueRequest>;
type Hooked = { failed: boolean };

/** Whether the turn still runs. opencode tells that apart from its events, which can come later than this answer. */
type HostAnswer = { busy: boolean; eventsMayFollow?: boolean };
type Moment = { context: SessionContext; event: SessionEvent };

/** Gives the limits that apply now: those in the event, or for a continue those that held when `idle` answered. */
const allowanceOf = ({ context, event }: Moment): Allowance =>
  event.type === 'send' || event.type === 'paying' ? event : context.wish;

const errorOf = (event: object): string | null => ('error' in event && event.error ? messageOf(event.error) : null);

function haltOf(moment: Moment): Halt {
  const { spent, repeatLimit } = allowanceOf(moment);
  if (spent) return { cause: 'budget', reason: spent };
  if (isResumed(moment.event))
    return { cause: 'restart', reason: 'opencode resumed it after a restart, with no run to keep its time' };
  if (moment.context.isAbandoned) return { cause: 'timeout', reason: 'opencode began it after its run had ended' };
  const reason = `the same steps gave the same results ${repeatLimit} times in a row, which is idle_max_repeats`;
  return { cause: 'repeats', reason };
}

const IDLE_TIMER = 'idle.overdue';

/** A summary between two turns is a cleanup that has been allowed already, or one that a person has asked for. */
const isSummary = (event: SessionEvent): boolean => event.type === 'paying' && event.isSummary === true;

const isResumed = (event: SessionEvent): boolean => event.type === 'paying' && event.isResumed === true;

/** Adds an observation. A full queue drops its second entry, since hooks are being shown the first. */
function queued({ observations, backlog }: SessionContext, item: SessionContext['observations'][number]) {
  const kept = observations.toSpliced(1, backlog < limits.observations ? 0 : 1);
  return { observations: [...kept, item], backlog: kept.length + 1 };
}

/** The session's actors, actions, guards and delays, by the names that its chart uses. */
export const sessionSetup = setup({
  types: {
    input: {} as SessionInput,
    context: {} as SessionContext,
    events: {} as SessionEvent,
    emitted: {} as SessionEmitted,
  },
  actors: {
    brief: toProvide<Partial<HeldRequest> | undefined, Id>(),
    mutate: toProvide<Hooked & Partial<HeldRequest>, Id & HeldRequest>(),
    freeze: toProvide<{ agent: string }, Id & HeldRequest>(),
    recoverPrompt: toProvide<{ stopgap?: SystemPrompt } | undefined, Id & HeldRequest>(),
    askCompacting: toProvide<Hooked & Partial<HeldRequest>, Id & HeldRequest>(),
    recoverCompacting: toProvide<void, Id & HeldRequest>(),
    beforeTurn: fromPromise<TurnChanges, Id & NextRequest>(async () => ({})),
    askPermission: fromPromise<Partial<HeldRequest>, Id & PermissionRequest>(async () => ({})),
    observe: toProvide<void, Id & { observation: Observation }>(),
    askIdle: toProvide<
      Asked,
      Id & ContinueCounts & Pick<SessionContext, 'answer' | 'hostAwaitsIdle'> & { tally: TurnUsage }
    >(),
    tellEnding: fromPromise<void, Id & { ending?: Ending }>(async () => {}),
    recoverIdle: toProvide<void, Id & { failures: HookFailure[] }>(),
    startTurn: toProvide<void, Id & { prompt: Prompt }>(),
    askHost: toProvide<HostAnswer, Id>(),
    abortTurn: fromPromise<void, Id & { halt: Halt | null }>(async () => {}),
  },
  actions: {
    /** Marks the moment at which opencode may go on. `tellGateOpened` follows it, with what the hooks have made. */
    answerHost: () => {},
    tellGateOpened: emit(({ context }) => ({
      type: 'gate.opened' as const,
      request: context.errand,
      recoveryPrompt: context.stopgap,
      changes: context.changes,
    })),
    allowPayment: emit({ type: 'payment.decided', isAllowed: true }),
    refusePayment: emit({ type: 'payment.decided', isAllowed: false }),
    tellIdleDecided: emit({ type: 'idle.decided' }),
    startIdleTimer: raise({ type: 'idle.overdue' }, { id: IDLE_TIMER, delay: 'shortSilence' }),
    stopIdleTimer: cancel(IDLE_TIMER),
    tellRunBegan: tellRun.began,
    tellRunEnded: tellRun.ended,
    tellRunDelayed: tellRun.delayed,
    tellRunRefused: tellRun.refused,
    saveRun: () => {},
    refusePermission: () => {},
    reportBacklog: () => {},
    abortHooks: () => {},
    markInterrupted: () => {},
    deliver: () => {},
    reportCap: () => {},
    reportRepeats: () => {},
    reportUnsent: () => {},
    reportRefusal: () => {},
    saveCount: () => {},
    markBusy: () => {},
    markFree: () => {},
    markWaiting: () => {},
    countContinue: assign({ continues: ({ context }) => context.continues + 1 }),
    resetCount: assign({ continues: 0, trail: NO_STEPS }),
    notePerson: assign({ ...belongingTo(undefined), halt: null }),
    noteForBeat: assign(({ event }) => belongingTo(('run' in event && event.run) || HEARTBEAT_RUN)),
    noteHostAwaitsIdle: assign({ hostAwaitsIdle: true }),
    dropHostAwaitsIdle: assign({ hostAwaitsIdle: false }),
    noteAbandoned: assign({ isAbandoned: true }),
    dropAbandoned: assign({ isAbandoned: false }),
    noteSent: assign({ sent: true }),
    noteSender: assign(({ event }) => belongingTo(event.type === 'send' ? runIn(event) : undefined)),
    dropSent: assign({ sent: false }),
    beginTurn: assign(({ context }) => ({
      error: null,
      flaw: 'empty' as const,
      halt: null,
      trail: { ...context.trail, steps: [], turn: 0 },
    })),
    noteResponse: assign(({ context, event }) => {
      if (event.type !== 'response') return {};
      const parts = event.observation && 'parts' in event.observation ? event.observation.parts : [];
      // A model that has done its work with tools may have nothing to add.
      const isEmpty =
        context.flaw === 'empty' && !parts.some(({ type }) => type === 'tool') && !textOf(parts, 'text').trim();
      const flaw: SessionContext['flaw'] = event.cutOff ? 'cut off' : isEmpty ? 'empty' : null;
      return { error: null, sent: false, flaw, trail: withResponse(context.trail, parts) };
    }),
    noteTrouble: assign(({ context, event }) => ({
      error: errorOf(event) ?? 'opencode reported an error',
      // The error's text is left out of the step, since it tends to hold a count that differs each time.
      trail: withStep(context.trail, 'error'),
    })),
    tallyTurn: assign({ trail: ({ context }) => withTurnEnded(context.trail) }),
    noteQuestion: assign({
      questions: ({ context, event }) => {
        if (!('question' in event)) return [];
        const others = context.questions.filter((question) => question !== event.question);
        return event.type === 'person.asked' ? [...others, event.question] : others;
      },
    }),
    dropQuestions: assign({ questions: [] }),
    noteHalt: assign({
      halt: (moment) => (moment.event.type === 'halt' ? moment.event.halt : (moment.context.halt ?? haltOf(moment))),
    }),
    noteBeat: assign(({ event }) =>
      event.type === 'beat' ? { hasBeatPrompt: event.hasPrompt, outgoing: event.prompt ?? NO_PROMPT } : {},
    ),
    takeWish: assign({
      outgoing: ({ context }) => ({ text: context.wish.text, synthetic: true, notice: context.wish.notice }),
    }),
    noteError: assign({ error: ({ context, event }) => errorOf(event) ?? context.error }),
    noteClosing: assign({ closing: true }),
    beginErrand: assign(({ event }) => {
      if (event.type === 'compact') return { errand: { ...NO_HELD_REQUEST, prompt: event.prompt || null } };
      if (event.type !== 'request') return { errand: NO_HELD_REQUEST };
      const { agent, system = [], user = '', model = '' } = event;
      return { errand: { ...NO_HELD_REQUEST, agent, system, user, model } };
    }),
    noteErrand: assign(({ context }, made: Partial<HeldRequest> | undefined) => ({
      errand: { ...context.errand, ...made },
    })),
    dropChanges: assign({ changes: {}, areChangesUsed: true }),
    noteChanges: assign((_, changes: TurnChanges) => ({ changes })),
    keepChanges: assign({ areChangesUsed: false }),
    useChanges: assign({ areChangesUsed: true }),
    /** Puts the reason for a skip in the place of the model's answer, and of the error that opencode has made of it. */
    answerWithSkip: assign(({ context }) => ({
      answer: context.changes.skip ?? '',
      flaw: null,
      error: null,
      sent: false,
    })),
    keepStopgap: assign((_, made: { stopgap?: SystemPrompt } | undefined) => ({
      hasStopgap: true,
      stopgap: made?.stopgap ?? null,
    })),
    dropStopgap: assign({ hasStopgap: false, stopgap: null }),
    queueObservation: assign(({ context, event }) => {
      const observation = ('observation' in event && event.observation) || NO_OBSERVATION;
      const answer = 'parts' in observation ? textOf(observation.parts, 'text') : context.answer;
      return { ...queued(context, observation), answer };
    }),
    keepTally: assign(({ context, event }) => {
      const tally = context.tally ?? NO_USAGE;
      if (event.type === 'request') return { tally: { ...tally, stepLimit: event.stepLimit } };
      if (!context.tally) return {};
      if (event.type === 'billed')
        return { tally: { ...tally, input: tally.input + event.input, output: tally.output + event.output } };
      return { tally: { ...tally, responses: tally.responses + 1 } };
    }),
    /** Starts counting a turn's usage, so that hooks hear of its end even if it fails before its first request. */
    openTally: assign({ tally: ({ context }) => context.tally ?? NO_USAGE }),
    closeTally: assign({ tally: null }),
    queueEnding: assign(({ context }, how: Ending['reason'] | 'unanswered') => {
      const { tally, error, continues, isSubagent } = context;
      // A summary that a person asks for ends with no response, and is no turn.
      if (!tally || isSubagent || (how === 'unanswered' && tally.responses === 0)) return { tally: null };
      const reason = how === 'unanswered' ? 'cancel' : how;
      const ending = { reason, error, answer: tally.responses > 0 ? context.answer : '', continues, tally };
      return { ...queued(context, { ending }), tally: null };
    }),
    finishObservation: assign(({ context }) => ({
      observations: context.observations.slice(1),
      backlog: context.backlog - 1,
    })),
    noteFrozen: assign(({ context }, { agent }: { agent: string }) => ({ frozen: [...context.frozen, agent] })),
    noteWish: assign((_, { failed: _failed, ...wish }: Asked) => ({ wish: { ...NO_CONTINUE, ...wish } })),
  },
  guards: {
    hasPrompt: ({ context, event }) =>
      context.hasBeatPrompt || context.hasStopgap || (event.type === 'request' && context.frozen.includes(event.agent)),
    hasUnusedChanges: ({ context }) => !context.areChangesUsed,
    wasSkipped: ({ context }) => context.areChangesUsed && context.changes.skip !== undefined,
    isLeftAlone: ({ event }) => event.type === 'request' && event.leftAlone === true,
    aHookCancelled: (_, output: Partial<HeldRequest>) => Boolean(output.cancel),
    aHookFailed: (_, output: Hooked) => output.failed,
    isFinalAnswer: ({ event }) => event.type === 'response' && event.final,
    notSubagent: ({ context }) => !context.isSubagent,
    hasBacklog: ({ context }) => context.backlog > 0,
    allObserved: ({ context }) => context.backlog === 0,
    noContinueWanted: ({ context }) => !context.wish.wanted,
    hostIsClosing: ({ context }) => context.closing,
    underCap: ({ context, event }) => isUnder(context.continues, event.type === 'send' ? event.cap : context.wish.cap),
    repeatsItself: (moment) => moment.context.trail.repeats >= (allowanceOf(moment).repeatLimit ?? Infinity),
    goesInCircles: (moment) => {
      const { repeatLimit } = allowanceOf(moment);
      return Boolean(moment.context.run && repeatLimit && endsInRounds(moment.context.trail, repeatLimit));
    },
    overBudget: (moment) => {
      const run = moment.event.type === 'send' ? runIn(moment.event) : moment.context.run;
      return Boolean(run && allowanceOf(moment).spent);
    },
    toldToHalt: ({ context }) => context.halt !== null,
    isForRun: ({ context }) => context.run !== undefined,
    isForJob: ({ context }) => jobOfRun(context.run) !== undefined,
    hasLostItsRun: ({ context, event }) => context.run !== undefined && (context.isAbandoned || isResumed(event)),
    isSummary: ({ event }) => isSummary(event),
    isSummaryBeforeTurn: ({ context, event }) => isSummary(event) && context.trail.steps.length === 0,
    hostAwaitsIdle: ({ context }) => context.hostAwaitsIdle,
    hostErred: ({ context }) => context.error !== null,
    awaitsPerson: ({ context }) => context.questions.length > 0,
    isLastQuestion: ({ context, event }) =>
      context.questions.every((open) => 'question' in event && open === event.question),
    isEnding: ({ context }) => 'ending' in (context.observations[0] ?? {}),
    sendUnanswered: ({ context }) => context.sent,
    stillBusy: (_, output: HostAnswer) => output.busy,
    eventsMayFollow: (_, output: HostAnswer) => output.eventsMayFollow === true,
    nothingPending: and([stateIn('#open'), ({ context }) => context.backlog === 0]),
    closedAndDrained: and([stateIn('#open'), ({ context }) => context.closing && context.backlog === 0]),
  },
  delays: {
    lull: LULL,
    quietSpell: 15_000,
    startLimit: 300_000,
    longSilence: 300_000,
    shortSilence: 2000,
    lastEventsWait: 1000,
    silenceAfterRetry: ({ event }) => (event.type === 'host.retrying' ? event.length : 0) + 300_000,
    abortLimit: 30_000,
  },
});
