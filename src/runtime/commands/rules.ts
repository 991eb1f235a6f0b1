import { runReadyCommand } from '../../hooks/running/ready-command.js';
import { plainText } from '../../support/plain-text.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer } from './answer.js';

/** Lists the rules that hold in `directory`, or lets the check of the one to `approve` run there. */
export async function rules({ root }: Workspace, directory: string, approve?: string): Promise<Answer> {
  const { text, json } = await runReadyCommand('rules', { workspace: root, directory, approve });
  return { text: plainText(text), json: json as object };
}
