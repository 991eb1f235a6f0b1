export interface Finding {
  level: 'ok' | 'warning' | 'problem';
  /** Names the file, and for anything but `ok` the fix. */
  message: string;
}

export const ok = (message: string): Finding => ({ level: 'ok', message });
export const warning = (message: string): Finding => ({ level: 'warning', message });
export const problem = (message: string): Finding => ({ level: 'problem', message });
