import { byId, type Id, output } from '../params.js';
import type { HeldRequest, SessionContext } from './session.js';
import { sessionSetup } from './setup.js';
import type { NextRequest, PermissionRequest } from './stages.js';

const withErrand = ({ context: { id, errand } }: { context: SessionContext }): Id & HeldRequest => ({ id, ...errand });
/** Gives a state's actor the fields of the one event that leads to that state. */
const withEvent = <Fields>({ context: { id }, event }: { context: SessionContext; event: unknown }): Id & Fields => ({
  ...(event as Fields),
  id,
});
const noteChanges = { type: 'noteChanges', params: output } as const;
const noteErrand = { type: 'noteErrand', params: output } as const;

export const gate = sessionSetup.createStateConfig({
  description: 'What the host waits for, before a message, a model request, a summary or a permission prompt.',
  initial: 'open',
  // A request that is tried again is the same request, so before_turn is not asked again.
  on: { 'host.retrying': [{ guard: 'wasSkipped' }, { actions: 'keepChanges' }] },
  states: {
    open: {
      id: 'open',
      description: 'The host is not waiting.',
      entry: 'tellGateOpened',
      on: {
        message: { target: 'held.briefing', actions: ['dropStopgap', 'dropChanges'] },
        request: [
          { guard: 'isLeftAlone', actions: ['answerHost', 'tellGateOpened'] },
          { guard: 'hasPrompt', actions: ['beginErrand', 'answerHost', 'tellGateOpened'] },
          { target: 'held.mutating' },
        ],
        compact: 'held.compacting',
        'message.entering': 'held.beforeMessage',
        'model.calling': [
          { guard: 'hasUnusedChanges', actions: ['useChanges', 'answerHost', 'tellGateOpened'] },
          { target: 'held.beforeRequest' },
        ],
        'permission.needed': 'held.askingPermission',
      },
    },
    held: {
      description: 'However this ends, the host goes on.',
      initial: 'briefing',
      entry: 'beginErrand',
      exit: 'answerHost',
      on: { 'host.aborted': 'open', abort: 'open' },
      states: {
        briefing: {
          description: 'Formats pending notifications for the message.',
          invoke: {
            id: 'brief',
            src: 'brief',
            input: byId,
            onDone: { target: '#open', actions: noteErrand },
            onError: '#open',
          },
        },
        mutating: {
          meta: { step: 'mutate' },
          description: 'Runs the mutate_request stage.',
          invoke: {
            id: 'mutate',
            src: 'mutate',
            input: withErrand,
            onDone: [
              { guard: { type: 'aHookCancelled', params: output }, target: '#open', actions: noteErrand },
              {
                guard: { type: 'aHookFailed', params: output },
                target: 'recoveringPrompt',
                actions: noteErrand,
              },
              { target: 'freezing', actions: noteErrand },
            ],
            onError: '#open',
          },
        },
        freezing: {
          meta: { step: 'mutate' },
          description: 'Stores the outcome for this session and agent, for good.',
          invoke: {
            id: 'freeze',
            src: 'freeze',
            input: withErrand,
            onDone: {
              target: '#open',
              actions: { type: 'noteFrozen', params: output },
            },
            onError: '#open',
          },
        },
        recoveringPrompt: {
          meta: { step: 'mutate' },
          description: 'Runs recover for each hook that failed. The prompt serves this turn only.',
          invoke: {
            id: 'recoverPrompt',
            src: 'recoverPrompt',
            input: withErrand,
            onDone: { target: '#open', actions: { type: 'keepStopgap', params: output } },
            onError: '#open',
          },
        },
        beforeMessage: {
          meta: { step: 'mutate' },
          description: 'Runs before_turn for a message. What it answers is kept for the request that follows.',
          invoke: {
            id: 'beforeMessage',
            src: 'beforeTurn',
            input: withEvent<NextRequest>,
            onDone: { target: '#open', actions: [noteChanges, 'keepChanges'] },
            onError: '#open',
          },
        },
        beforeRequest: {
          meta: { step: 'mutate' },
          description: 'Runs before_turn for a later request of the turn.',
          entry: 'dropChanges',
          invoke: {
            id: 'beforeRequest',
            src: 'beforeTurn',
            input: withEvent<NextRequest>,
            onDone: { target: '#open', actions: noteChanges },
            onError: '#open',
          },
        },
        askingPermission: {
          meta: { step: 'respond' },
          description: 'Runs on_permission. Unless that decides, the person is asked.',
          invoke: {
            id: 'askPermission',
            src: 'askPermission',
            input: withEvent<PermissionRequest>,
            onDone: { target: '#open', actions: noteErrand },
            onError: '#open',
          },
        },
        compacting: {
          meta: { step: 'compact' },
          description: 'Runs the compacting stage.',
          invoke: {
            id: 'askCompacting',
            src: 'askCompacting',
            input: withErrand,
            onDone: [
              {
                guard: { type: 'aHookFailed', params: output },
                target: 'recoveringSummary',
                actions: noteErrand,
              },
              { target: '#open', actions: noteErrand },
            ],
            onError: '#open',
          },
        },
        recoveringSummary: {
          meta: { step: 'compact' },
          description: 'Runs recover. Its text waits for the next turn.',
          invoke: {
            id: 'recoverCompacting',
            src: 'recoverCompacting',
            input: withErrand,
            onDone: '#open',
            onError: '#open',
          },
        },
      },
    },
  },
});
