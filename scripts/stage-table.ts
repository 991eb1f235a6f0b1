import { printedKey } from '../src/hooks/answers/result.js';
import { STAGES } from '../src/hooks/protocol.js';
import { rowOf } from '../src/hooks/stages/stage-table.js';

export const HOOKS_PAGE = 'docs/hooks.md';

/** The page with its table of stages written anew. */
export function withStageTable(page: string): string {
  const rows = STAGES.map((stage) => {
    const { when, input, result, renamed, observational } = rowOf(stage);
    const name = `\`${stage}\`${renamed ? `, or \`${renamed.name}\`` : ''}${observational ? '°' : ''}`;
    const fields = Object.keys(input).filter((key) => key !== 'session');
    const keys = (object: object = {}): string[] => Object.keys(object).map(printedKey);
    const cells = [
      name,
      when,
      cell(fields, Object.keys(renamed?.aliases ?? {})),
      cell(keys(result), keys(renamed?.result)),
    ];
    return `| ${cells.join(' | ')} |\n`;
  });
  return page.replace(
    /^\| stage \|.*\n(\|.*\n)*/m,
    `| stage | when | input | result |\n|---|---|---|---|\n${rows.join('')}`,
  );
}

function cell(always: string[], underNewName: string[]): string {
  const list = (keys: string[]): string => keys.map((key) => `\`${key}\``).join(', ');
  return [list(always), underNewName.length > 0 && `new name only: ${list(underNewName)}`].filter(Boolean).join('; ');
}
