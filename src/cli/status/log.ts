import { closeSync, fstatSync, openSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Command, Option } from 'commander';
import { STAGE_NAMES, stageOf } from '../../hooks/stages/names.js';
import { ifPresent } from '../../support/errors.js';
import { statOf } from '../../support/files.js';
import { localTime } from '../../support/local-time.js';
import { indent } from '../../support/strings.js';
import { type LogRecord, logFiles } from '../../workspace/log.js';
import { currentNameOf } from '../setup/python-copies.js';
import { amount, type CommonOptions, openWorkspace, print, workspaceCommand } from '../shared.js';

interface Options extends CommonOptions {
  follow?: boolean;
  hook?: string;
  stage?: string;
  session?: string;
  lines: number;
}

const POLL_EVERY = 200;

export function logCommand(): Command {
  return workspaceCommand('log', 'show the debug log; with --json, one record a line')
    .option('-f, --follow', 'keep showing new records')
    .option('--hook <file>', 'only this hook')
    .addOption(new Option('--stage <stage>', 'only this stage, under either of its names').choices(STAGE_NAMES))
    .option('--session <id>', 'only sessions whose id has this in it')
    .option('-n, --lines <count>', 'how many of the last records', amount(), 50)
    .action(log);
}

async function log(options: Options): Promise<void> {
  const { root } = openWorkspace(options);
  const [older, current] = logFiles(root);
  const filter = { ...options, hook: options.hook && currentNameOf(root, options.hook) };
  const wanted = (text: string): LogRecord[] => parse(text).filter((record) => matches(record, filter));
  const show = (record: LogRecord): void => print(options.json ? JSON.stringify(record) : format(record));
  const readNew = follow(current);

  const records = wanted((ifPresent(() => readFileSync(older, 'utf8')) ?? '') + readNew());
  records.slice(Math.max(records.length - options.lines, 0)).forEach(show);
  if (records.length === 0 && !options.json) {
    print(
      statOf(current)
        ? 'No record matches.'
        : 'The log is empty: opencode has not loaded the plugin on this workspace yet.',
    );
  }
  while (options.follow) {
    await sleep(POLL_EVERY);
    wanted(readNew()).forEach(show);
  }
}

/** Gives the function that reads the whole lines that are new since its last call, across a rotation too. */
function follow(path: string): () => string {
  let descriptor: number | undefined;
  let rest: Buffer = Buffer.of();
  const readOn = (): Buffer => (descriptor === undefined ? Buffer.of() : readFileSync(descriptor));
  return () => {
    const isReplaced = descriptor === undefined || fstatSync(descriptor).ino !== statOf(path)?.ino;
    const chunks = [rest, readOn()];
    if (isReplaced) {
      if (descriptor !== undefined) closeSync(descriptor);
      descriptor = ifPresent(() => openSync(path, 'r'));
      chunks.push(readOn());
    }
    const bytes = Buffer.concat(chunks);
    const end = bytes.lastIndexOf('\n') + 1;
    rest = bytes.subarray(end);
    return bytes.subarray(0, end).toString();
  };
}

/** A line that a crash or a full disk cut short is passed over. */
function parse(text: string): LogRecord[] {
  return text.split('\n').flatMap((line) => {
    try {
      const record = JSON.parse(line);
      return Number.isNaN(Date.parse(record.time)) ? [] : [record];
    } catch {
      return [];
    }
  });
}

function matches(record: LogRecord, { hook, stage, session }: Options): boolean {
  const isHook = !hook || record.hook === hook || record.hook?.replace(/\.[^.]*$/, '') === hook;
  const isStage = !stage || stageOf(record.stage ?? '') === stageOf(stage);
  return isHook && isStage && (!session || Boolean(record.session?.includes(session)));
}

function format(record: LogRecord): string {
  const { time, level, hook, stage, tool, session, duration, outcome, prewarmed, message, log } = record;
  const local = localTime(Date.parse(time), null);
  const start = `${local.date} ${local.time} ${String(level).padEnd(5)}`;
  if (!outcome) return `${start} ${indent(message ?? '').trimStart()}`;
  const run = [
    start,
    `${hook} ${stage}${tool ? ` ${tool}` : ''}: ${outcome}, ${duration} ms${prewarmed ? ', prewarmed' : ''}`,
    session,
  ]
    .filter(Boolean)
    .join(' ');
  const details = [message, log && !message?.includes(log) ? log : undefined];
  return [run, ...details.flatMap((text) => (text ? [indent(text)] : []))].join('\n');
}
