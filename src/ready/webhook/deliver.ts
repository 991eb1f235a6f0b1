/** Posts reports to a Slack or Discord channel, through the incoming webhook at WEBHOOK_URL. */

import { deliverReports } from '../shared/delivery/deliver-reports.js';
import { type Handler, HookError } from '../shared/serve-hook.js';
import { discordAt } from './discord.js';
import { slackAt } from './slack.js';

export const deliver: Handler<'deliver'> = ({ reports }) => {
  if (reports.length === 0) return undefined;
  const url = process.env.WEBHOOK_URL?.trim();
  if (!url)
    throw new HookError("WEBHOOK_URL is not set. Put WEBHOOK_URL=<the webhook's URL> into the workspace's .env.");
  if (!/^https?:\/\/[\w.:[\]-]+\/[!-~]+$/.test(url) || !URL.canParse(url))
    throw new HookError("WEBHOOK_URL must be the webhook's whole URL, from https:// on.");
  const isDiscord = /\/api(\/v\d+)?\/webhooks\//.test(url);
  return deliverReports('webhook', (isDiscord ? discordAt : slackAt)(new URL(url)), reports);
};
