import type { Tool } from '../tool.js';

export type ReportNeeds = unknown;

export const reportTools: Tool<ReportNeeds>[] = [];
