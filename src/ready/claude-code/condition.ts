/** A hook's `if`: one permission rule of Claude Code's, such as `Bash(git *)` or `Edit(*.ts)`. */

import { homedir } from 'node:os';
import { relative, resolve } from 'node:path';
import ignore from 'ignore';
import { matches } from '../../support/wildcard.js';
import { commandMatches, effectsOf } from '../tool-call/effects.js';
import { realPathOf } from '../tool-call/paths.js';
import { textOf } from '../tool-call/tools.js';
import type { Effects, SimpleCommand } from '../tool-call/types.js';
import type { Call } from './calls.js';

export interface Condition {
  text: string;
  tool: string;
  pattern: string;
}

/** `maybe` means that it can't be told before the call runs. */
export type Fit = 'yes' | 'maybe' | 'no';

export function parseCondition(given: string): Condition | undefined {
  const text = given.trim();
  if (!text) return undefined;
  const [, tool, pattern = ''] = /^([\w*-]+)(?:\((.*)\))?$/s.exec(text) ?? [];
  const isList = /\)\s*(\|\|?|&&|,)\s*[A-Z]\w+\(/.test(text);
  if (!tool || isList) throw new Error(`"if" must be one rule, such as Bash(git *), and is ${JSON.stringify(text)}`);
  return { text, tool, pattern: pattern.replace(/:\*$/, ' *') };
}

/** A pattern for files starts at one of the `projects`. On an event that has no call, a hook with an `if` never runs. */
export function conditionFit(condition: Condition | undefined, call: Call | undefined, projects: string[]): Fit {
  if (!condition) return 'yes';
  const { tool, pattern } = condition;
  // A rule for Edit covers every tool that edits, and one for an MCP server covers its tools.
  const tools = tool === 'Edit' ? [tool, 'Write'] : [tool, `${tool}__*`];
  if (!call?.names.some((name) => tools.some((each) => matches(each, name)))) return 'no';
  if (pattern === '' || pattern === '*') return 'yes';

  const { command, file_path, url, subagent_type, skill } = call.input;
  switch (call.names[0]) {
    case 'Bash':
      return lineFit(pattern, textOf(command), call);
    case 'Read':
    case 'Write':
    case 'Edit':
      return typeof file_path === 'string' ? fileFit(pattern, file_path, projects) : 'no';
    case 'WebFetch': {
      if (!URL.canParse(textOf(url))) return 'maybe';
      return matches(pattern.toLowerCase(), `domain:${new URL(textOf(url)).hostname.replace(/\.$/, '')}`)
        ? 'yes'
        : 'no';
    }
    case 'Agent':
    case 'Skill':
      // Claude Code's Explore is opencode's explore.
      return matches(pattern.toLowerCase(), textOf(subagent_type ?? skill).toLowerCase()) ? 'yes' : 'no';
    default:
      return 'maybe';
  }
}

/** A line is parsed once, however many hooks have a rule for it. */
const parsed = new WeakMap<Call, Effects>();

function lineFit(pattern: string, line: string, call: Call): Fit {
  const effects = parsed.get(call) ?? effectsOf({ tool: 'bash', args: { command: line }, directory: call.folder });
  parsed.set(call, effects);
  const { commands, doubts } = effects;
  if (commands.some((command) => commandMatches(pattern, command)) || matches(pattern, line.trim())) return 'yes';
  if (doubts.some(({ kind }) => kind !== 'unknown-file')) return 'maybe';
  // As in Claude Code, any variable or substitution is reason enough to run a hook whose rule names arguments too.
  const namesArguments = pattern.replace(/ ?\*$/, '').includes(' ');
  const mayFit = ({ words, spellings }: SimpleCommand) =>
    /[$`]/.test(words.join()) || pattern.startsWith(`${spellings[0]} `);
  return namesArguments && commands.some((command) => command.hasUnknownWords && mayFit(command)) ? 'maybe' : 'no';
}

/** The pattern is one of gitignore's. It starts at the root after `//`, at the home folder after `~/`, and else at the project. */
function fileFit(pattern: string, path: string, projects: string[]): Fit {
  const [, start = '', rest = ''] = /^(\/\/|~\/|\/|(?:\.\.?\/)+)?(.*)$/s.exec(pattern) ?? [];
  const fixed = { '//': '/', '~/': homedir() }[start];
  const roots = fixed ? [fixed] : projects.map((project) => resolve(project, start.replace(/^\//, '')));
  const rule = ignore({ ignoreCase: false }).add(start ? `/${rest}` : rest.replace(/^[!#]/, '\\$&'));
  const fits = (root: string, file: string): boolean => {
    const inside = relative(root, file);
    return ignore.isPathValid(inside) && rule.ignores(inside);
  };
  if (roots.some((root) => fits(realPathOf(root), realPathOf(path)))) return 'yes';
  // The path is one that the rule names, but a link leads it elsewhere.
  return roots.some((root) => fits(root, path) || fits(realPathOf(root), path)) ? 'maybe' : 'no';
}
