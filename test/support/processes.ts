import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { execaSync } from 'execa';

/** Every process, as `{pid, parent, isZombie}`. A small Linux may have no `ps`, and macOS has no /proc. */
export function processes() {
  const rows = existsSync('/proc/self/stat') ? fromProc() : fromPs();
  return rows.map(([pid, state, parent]) => ({ pid: Number(pid), parent: Number(parent), isZombie: state[0] === 'Z' }));
}

function fromProc() {
  return readdirSync('/proc')
    .filter((name) => /^\d+$/.test(name))
    .flatMap((pid) => {
      try {
        const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
        return [[pid, ...stat.slice(stat.lastIndexOf(')') + 2).split(' ')]];
      } catch {
        // It has ended since the listing.
        return [];
      }
    });
}

function fromPs() {
  const { stdout } = execaSync('sh', ['-c', 'echo $$; exec ps -A -o pid= -o stat= -o ppid=']);
  const [self, ...lines] = stdout.split('\n');
  return lines.map((line) => line.trim().split(/\s+/)).filter(([pid]) => pid !== self);
}
