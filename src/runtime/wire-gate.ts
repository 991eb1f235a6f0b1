import { beforeTurn } from '../actors/session/before-turn.js';
import { askCompacting, brief, freeze, mutate, recoverForNextTurn, recoverPrompt } from '../actors/session/gate.js';
import { readRecord } from '../actors/session/memory.js';
import { observe } from '../actors/session/observe.js';
import { askPermission } from '../actors/session/on-permission.js';
import type { Session } from '../actors/session/session.js';
import { otherSessions } from '../actors/session/summaries.js';
import { sessionMachine } from '../machines/session/session-machine.js';
import { actor } from '../support/actors.js';
import type { Parts } from './parts.js';

/** The session machine, with the actors of its gate and its observer. */
export function wireGate({
  sessions,
  stages,
  notes,
  takeVerdicts,
  heartbeat,
  workspace,
  calls,
  hooks,
}: Pick<
  Parts,
  'sessions' | 'stages' | 'notes' | 'takeVerdicts' | 'heartbeat' | 'workspace' | 'calls' | 'hooks'
>): typeof sessionMachine {
  const of = ({ id }: { id: string }) => sessions.get(id);
  const summariesFor = ({ host }: Session) => {
    const needs = { host, busy: () => sessions.busyAnywhere(), recordOf: (id: string) => readRecord(workspace, id) };
    return () => otherSessions(needs, heartbeat.sessionId() ?? undefined).catch(() => []);
  };
  const forPermission = {
    run: stages.run,
    calls,
    log: workspace.log,
    mayAllow: (file: string) => hooks.mayAllow(file),
  };

  return sessionMachine.provide({
    actors: {
      brief: actor((input, signal) =>
        brief({ stages, notes, takeVerdicts, summaries: summariesFor(of(input)) }, of(input), signal),
      ),
      mutate: actor((input, signal) => mutate(stages, of(input), input, signal)),
      freeze: actor((input) => freeze(of(input).memory, input)),
      recoverPrompt: actor((input, signal) => recoverPrompt(stages, input, signal)),
      askCompacting: actor((input, signal) => askCompacting(stages, of(input), input.prompt ?? '', signal)),
      recoverCompacting: actor((input, signal) => recoverForNextTurn(stages, of(input), input.failures, signal)),
      beforeTurn: actor((input, signal) => beforeTurn(stages.run, of(input), input, signal)),
      askPermission: actor(async (input, signal) => ({
        permission: await askPermission(forPermission, of(input), input, signal),
      })),
      observe: actor((input) => observe(stages.run, of(input).ref(), input.observation)),
    },
  });
}
