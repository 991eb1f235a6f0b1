import { type AndOr, type Command, forEachChild, parse, type Redirection, type SyntaxNode } from 'unbash';
import { shellLimits } from '../limits.js';
import type { Change, Doubt, Effects, FileWrite } from '../types.js';
import { filesWrittenBy } from './file-commands.js';
import { printedBy } from './printed.js';
import type { Shell } from './shell.js';
import { hasKnownName, simpleCommand } from './simple-command.js';
import { hereDocText, type Word, wordOf } from './words.js';
import { innerOf } from './wrappers.js';

/** What a command reads or prints, if the line shows it. */
type Text = string | undefined;

/** These run their command in the shell itself, so that its `cd` lasts. */
const IN_SAME_SHELL = ['eval', 'builtin', 'command', 'source', '.'];
const NO_FILE = /^\/dev\/(null|stdout|stderr|tty|fd\/\d+)$/;

/** Goes through a line in the order in which a shell would, and gathers its effects. Each step gives what it prints. */
export class LineReader {
  readonly effects: Effects = { commands: [], writes: [], doubts: [] };
  #depth = 0;
  #runningFunctions = new Set<SyntaxNode>();

  read(line: string, shell: Shell, input?: Text): Text {
    if (line.length > shellLimits.characters) throw new Error(`it has more than ${shellLimits.characters} characters`);
    return this.#visit(parse(line), shell, input);
  }

  doubt(kind: Doubt['kind'], message: string): void {
    if (!this.effects.doubts.some((doubt) => doubt.kind === kind)) this.effects.doubts.push({ kind, message });
  }

  #visit(node: SyntaxNode, shell: Shell, input: Text): Text {
    switch (node.type) {
      case 'Script':
        if (node.errors?.[0]) this.doubt('unparsed', `The command can't be parsed: ${node.errors[0].message}.`);
        return this.#visitChildren(node, shell, input);
      case 'Statement':
        return this.#visit(node.command, node.background ? shell.subshell() : shell, input);
      case 'Pipeline': {
        const shellOfPart = () => (node.commands.length > 1 ? shell.subshell() : shell);
        return node.commands.reduce((text, part) => this.#visit(part, shellOfPart(), text), input);
      }
      case 'AndOr':
        return this.#visitAndOr(node, shell, input);
      case 'Subshell':
      case 'Coproc':
      case 'CommandExpansion':
      case 'ArithmeticCommandExpansion':
      case 'ProcessSubstitution':
        return this.#visitChildren(node, shell.subshell(), input);
      case 'If':
      case 'Case':
      case 'While':
      case 'For':
      case 'ArithmeticFor':
      case 'Select':
        return this.#visitBranches(node, shell, input);
      case 'Function':
        // Its body counts even if no call of it is seen.
        this.#visit(node.body, shell.subshell(), '');
        shell.functions.set(node.name.value, node.body);
        return undefined;
      case 'Redirected':
        for (const redirect of node.redirects) this.#visit(redirect, shell, input);
        return this.#redirect(node.redirects, shell, input, (text) => this.#visit(node.command, shell, text));
      case 'Command':
        return this.#visitCommand(node, shell, input);
      default:
        return this.#visitChildren(node, shell, input);
    }
  }

  #visitChildren(node: SyntaxNode, shell: Shell, input: Text): Text {
    const printed: Text[] = [];
    forEachChild(node, (child) => printed.push(this.#visit(child, shell, input)));
    return together(printed);
  }

  /** Any part of an `if`, a `case` or a loop may be left out, and with it its `cd`. */
  #visitBranches(node: SyntaxNode, shell: Shell, input: Text): Text {
    const printed: Text[] = [];
    forEachChild(node, (child) => {
      const before = shell.folders;
      printed.push(this.#visit(child, shell, input));
      if (!('clause' in node && child === node.clause)) shell.mayAlsoBeIn(before);
    });
    return together(printed);
  }

  #visitAndOr({ commands, operators }: AndOr, shell: Shell, input: Text): Text {
    const start = shell.folders;
    const stops: Array<Shell['folders']> = [];
    const printed = commands.map((command, index) => {
      // What follows `||` runs after a failure, as in `cd build || exit`, so a `cd` before it may not have happened.
      const isFallback = operators[index - 1] === '||';
      const own = isFallback ? shell.subshell() : shell;
      if (isFallback) own.mayAlsoBeIn(start);
      const before = own.folders;
      const text = this.#visit(command, own, input);
      if (isFallback && own.folders !== before) shell.mayAlsoBeIn(own.folders);
      stops.push(shell.folders);
      return text;
    });
    for (const folders of stops) shell.mayAlsoBeIn(folders);
    return together(printed);
  }

  #visitCommand(node: Command, shell: Shell, input: Text): Text {
    // The substitutions in its words run first.
    this.#visitChildren(node, shell, input);
    const words = node.name ? [node.name, ...node.args].map(wordOf) : [];
    const variables = node.prefix.filter((each) => each.type === 'Assignment').map(wordOf);
    return this.#redirect(node.redirects, shell, input, (text) => this.#run(words, shell, text, variables));
  }

  #redirect(redirects: readonly Redirection[], shell: Shell, piped: Text, run: (input: Text) => Text): Text {
    const before = shell.subshell();
    let printed = run(redirects.reduce(inputAfter, piped));
    // Of two redirections of the output, the last one gets it.
    for (const redirect of redirects.toReversed()) {
      if (redirect.type !== 'Redirect' || !redirect.target || !redirect.operator.includes('>')) continue;
      const { operator, descriptor, target } = redirect;
      if (operator === '>&' && /^(\d*-?)$/.test(target.value)) continue;
      const isOutput = operator !== '<>' && (!descriptor || ('value' in descriptor && descriptor.value === 1));
      const kind = operator.endsWith('>>') || operator === '<>' ? 'append' : 'replace';
      this.#write(wordOf(target), before, 'redirection', { kind, text: isOutput ? printed : undefined });
      if (isOutput) printed = undefined;
    }
    return printed;
  }

  #run([program, ...args]: Word[], shell: Shell, input: Text, variables: Word[] = []): Text {
    if (!program) return undefined;
    const command = simpleCommand(program, args, variables, shell.folders);
    const { name } = command;
    if (this.effects.commands.push(command) > shellLimits.commands) {
      throw new Error(`it has more than ${shellLimits.commands} commands`);
    }
    if (!hasKnownName(program)) this.doubt('unknown-command', `${quoted(program)} is known only when it runs.`);

    shell.follow(name, args);
    for (const [file, change] of filesWrittenBy(name, args, input, (path) => shell.isFolder(path))) {
      this.#write(file, shell, 'command', change);
    }

    if (++this.#depth > shellLimits.depth) throw new Error(`its commands nest more than ${shellLimits.depth} deep`);
    const printed = innerOf(name, args, input).map((inner) => {
      const own = IN_SAME_SHELL.includes(name) ? shell : shell.subshell(inner.folder);
      if ('words' in inner) return this.#run(inner.words, own, input);
      if ('line' in inner) return this.read(inner.line, own, input);
      if (input !== undefined) return this.read(input, own, '');
      this.doubt('unknown-command', `${quoted(program)} runs its input, which is known only then.`);
      return undefined;
    });
    printed.push(this.#callFunction(program.text, shell, input), printedBy(name, args, input));
    this.#depth--;
    return together(printed);
  }

  #callFunction(name: string, shell: Shell, input: Text): Text {
    const body = shell.functions.get(name);
    if (!body || this.#runningFunctions.has(body)) return undefined;
    this.#runningFunctions.add(body);
    const printed = this.#visit(body, shell, input);
    this.#runningFunctions.delete(body);
    return printed;
  }

  #write(file: Word, shell: Shell, by: FileWrite['by'], change: Change): void {
    const isProcess = !file.isKnown && /^[<>]\(/.test(file.text);
    if (isProcess || NO_FILE.test(file.text)) return;
    for (const { text, isKnown } of shell.resolve(file)) {
      if (!isKnown) this.doubt('unknown-file', `Which file ${quoted(file)} is, is known only when the command runs.`);
      if (file.text) this.effects.writes.push({ path: text, by, change });
    }
  }
}

function inputAfter(input: Text, redirect: Redirection): Text {
  const { descriptor } = redirect;
  if (descriptor && !('value' in descriptor && descriptor.value === 0)) return input;
  if (redirect.type === 'HereDoc') return hereDocText(redirect);
  if (redirect.type === 'HereString') return `${redirect.target?.value ?? ''}\n`;
  return redirect.operator.startsWith('<') ? undefined : input;
}

function together(texts: Text[]): Text {
  const known = texts.filter((text) => text !== undefined);
  if (known.reduce((sum, text) => sum + text.length, 0) > shellLimits.characters) {
    throw new Error(`it prints more than ${shellLimits.characters} characters`);
  }
  return known.length > 0 ? known.join('') : undefined;
}

const quoted = ({ text }: Word): string => (text ? `\`${text.slice(0, 80)}\`` : 'what xargs adds');
